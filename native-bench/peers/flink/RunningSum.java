// For each change, its user's running sum, on the heap backend.
package peers;

import java.io.IOException;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

public final class RunningSum extends KeyedProcessFunction<String, Tuple2<String, Integer>, RunningSum.Total> {
  /** Only ever passed along a chain, where primitive fields are cheaper than a tuple's boxes. */
  public record Total(String user, int delta, long total) {}

  private transient ValueState<long[]> sum;

  static DataStream<Total> of(DataStream<Tuple2<String, Integer>> changes) {
    return Exchange.keyBy(changes, change -> change.f0, Types.STRING).process(new RunningSum());
  }

  @Override
  public void open(OpenContext context) {
    sum = getRuntimeContext().getState(new ValueStateDescriptor<>("sum", long[].class));
  }

  @Override
  public void processElement(Tuple2<String, Integer> change, Context context, Collector<Total> out)
      throws IOException {
    // Changing the value in place saves a second look-up and a box. That is safe on the heap backend
    // only, whose value() copies what a running checkpoint still needs.
    long[] cell = sum.value();
    if (cell == null) sum.update(cell = new long[1]);
    cell[0] += change.f1;
    out.collect(new Total(change.f0, change.f1, cell[0]));
  }
}
