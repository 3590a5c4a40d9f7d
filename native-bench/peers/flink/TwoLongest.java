// Keeps the two longest transactions. Of equally long ones, the lower id comes first.
package peers;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.java.tuple.Tuple2;

final class TwoLongest
    implements AggregateFunction<Tuple2<String, Long>, List<Tuple2<String, Long>>, List<Tuple2<String, Long>>> {
  @Override
  public List<Tuple2<String, Long>> createAccumulator() {
    return new ArrayList<>(3);
  }

  @Override
  public List<Tuple2<String, Long>> add(Tuple2<String, Long> transaction, List<Tuple2<String, Long>> longest) {
    int place = longest.size();
    while (place > 0 && beats(transaction, longest.get(place - 1))) place--;
    if (place < 2) longest.add(place, transaction);
    if (longest.size() > 2) longest.remove(2);
    return longest;
  }

  @Override
  public List<Tuple2<String, Long>> merge(List<Tuple2<String, Long>> a, List<Tuple2<String, Long>> b) {
    for (var transaction : b) add(transaction, a);
    return a;
  }

  @Override
  public List<Tuple2<String, Long>> getResult(List<Tuple2<String, Long>> longest) {
    return longest;
  }

  private static boolean beats(Tuple2<String, Long> a, Tuple2<String, Long> b) {
    return a.f1 > b.f1 || (a.f1.equals(b.f1) && a.f0.compareTo(b.f0) < 0);
  }
}
