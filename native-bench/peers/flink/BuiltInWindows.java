// Flink's own windows with incremental aggregation, which is how the streamrun jobs are written. The workloads'
// plain forms replace them with process functions, since those are faster.
package peers;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

final class BuiltInWindows {
  /** Key, end of the window and count. */
  static DataStream<Tuple3<Integer, Long, Integer>> slidingCounts(DataStream<Integer> keys) {
    return keys.keyBy(key -> key, Types.INT)
        .window(SlidingEventTimeWindows.of(Duration.ofSeconds(10), Duration.ofSeconds(2)))
        .aggregate(
            new Count(),
            (key, window, counts, out) -> out.collect(Tuple3.of(key, window.getEnd(), counts.iterator().next())),
            Types.INT,
            SlidingCount.TYPE);
  }

  static <T> DataStream<T> highest(DataStream<T> records, long sizeMs, Measure<T> value) {
    var list = Types.LIST(records.getType());
    return records
        .windowAll(TumblingEventTimeWindows.of(Duration.ofMillis(sizeMs)))
        .aggregate(
            new Top<>(value),
            (window, results, out) -> results.iterator().next().forEach(out::collect),
            list,
            records.getType());
  }

  static DataStream<Q11.Row> sessionCounts(DataStream<Integer> keys, long gapMs) {
    return keys.keyBy(key -> key, Types.INT)
        .window(EventTimeSessionWindows.withGap(Duration.ofMillis(gapMs)))
        .aggregate(
            new Count(),
            (key, window, counts, out) ->
                out.collect(new Q11.Row(key, window.getStart(), window.getEnd(), counts.iterator().next())),
            Types.INT,
            Types.POJO(Q11.Row.class));
  }

  /** From an id and the time of its completion, if any, to the id, the start and the completion. */
  static DataStream<Tuple3<String, Long, Long>> completions(DataStream<Tuple2<String, Long>> steps, long gapMs) {
    // Flink joins sessions that only touch, and streamrun does not.
    return steps
        .keyBy(step -> step.f0, Types.STRING)
        .window(EventTimeSessionWindows.withGap(Duration.ofMillis(gapMs - 1)))
        .reduce(
            (a, b) -> a.f1 >= b.f1 ? a : b,
            (id, window, latest, out) -> {
              long completedAt = latest.iterator().next().f1;
              if (completedAt >= window.getStart()) out.collect(Tuple3.of(id, window.getStart(), completedAt));
            },
            Types.<Tuple3<String, Long, Long>>TUPLE(Types.STRING, Types.LONG, Types.LONG));
  }

  private static final class Count implements AggregateFunction<Integer, Integer, Integer> {
    @Override
    public Integer createAccumulator() {
      return 0;
    }

    @Override
    public Integer add(Integer key, Integer count) {
      return count + 1;
    }

    @Override
    public Integer merge(Integer a, Integer b) {
      return a + b;
    }

    @Override
    public Integer getResult(Integer count) {
      return count;
    }
  }

  private record Top<T>(Measure<T> value) implements AggregateFunction<T, List<T>, List<T>> {
    @Override
    public List<T> createAccumulator() {
      return new ArrayList<>();
    }

    @Override
    public List<T> add(T record, List<T> highest) {
      long lead = highest.isEmpty() ? 0 : value.of(record) - value.of(highest.get(0));
      if (lead > 0) highest.clear();
      if (lead >= 0) highest.add(record);
      return highest;
    }

    @Override
    public List<T> merge(List<T> a, List<T> b) {
      for (T record : b) add(record, a);
      return a;
    }

    @Override
    public List<T> getResult(List<T> highest) {
      return highest;
    }
  }
}
