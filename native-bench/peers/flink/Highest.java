// The records that share a window's highest value. It sets one timer a window, where Flink's windows set one a record.
package peers;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

final class Highest<T> extends KeyedProcessFunction<Long, T, T> {
  private final TypeInformation<T> type;
  private final Measure<T> value;
  /** Changed in place, as in RunningSum. */
  private transient ValueState<List<T>> state;

  private Highest(TypeInformation<T> type, Measure<T> value) {
    this.type = type;
    this.value = value;
  }

  static <T> DataStream<T> of(DataStream<T> records, Measure<T> windowEnd, Measure<T> value) {
    TypeInformation<T> type = records.getType();
    return Exchange.keyBy(records, windowEnd::of, Types.LONG).process(new Highest<>(type, value), type);
  }

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(new ValueStateDescriptor<>("highest", Types.LIST(type)));
  }

  @Override
  public void processElement(T record, Context context, Collector<T> out) throws IOException {
    List<T> highest = state.value();
    if (highest == null) {
      state.update(highest = new ArrayList<>());
      context.timerService().registerEventTimeTimer(context.getCurrentKey() - 1);
    }
    long lead = highest.isEmpty() ? 0 : value.of(record) - value.of(highest.get(0));
    if (lead > 0) highest.clear();
    if (lead >= 0) highest.add(record);
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<T> out) throws IOException {
    state.value().forEach(out::collect);
    state.clear();
  }
}
