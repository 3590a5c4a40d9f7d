// Counts by key over ten seconds, every two. A record touches one pane, where Flink's windows touch five.
package peers;

import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

final class SlidingCount<T> extends KeyedProcessFunction<Integer, T, Tuple3<Integer, Long, Integer>> {
  /** Key, end of the window and count. */
  static final TypeInformation<Tuple3<Integer, Long, Integer>> TYPE =
      Types.TUPLE(Types.INT, Types.LONG, Types.INT);

  static final long SLIDE_MS = 2000;
  private static final long SIZE_MS = 10_000;
  private static final long[] NONE = {};

  private final Measure<T> weight;
  /** Pairs of a pane's end and its count. Changed in place, as in RunningSum. */
  private transient ValueState<long[]> state;

  SlidingCount(Measure<T> weight) {
    this.weight = weight;
  }

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(new ValueStateDescriptor<>("panes", long[].class));
  }

  @Override
  public void processElement(T record, Context context, Collector<Tuple3<Integer, Long, Integer>> out)
      throws IOException {
    long end = (context.timestamp() / SLIDE_MS + 1) * SLIDE_MS;
    long[] panes = Objects.requireNonNullElse(state.value(), NONE);
    int at = 0;
    while (at < panes.length && panes[at] != end) at += 2;
    if (at == panes.length) {
      panes = Arrays.copyOf(panes, at + 2);
      panes[at] = end;
      state.update(panes);
      context.timerService().registerEventTimeTimer(end - 1);
    }
    panes[at + 1] += weight.of(record);
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<Tuple3<Integer, Long, Integer>> out)
      throws IOException {
    long end = time + 1;
    long[] panes = state.value();
    int count = 0;
    int kept = 0;
    boolean hasNextWindow = false;
    for (int at = 0; at < panes.length; at += 2) {
      if (panes[at] <= end) count += panes[at + 1];
      if (panes[at] <= end + SLIDE_MS - SIZE_MS) continue;
      hasNextWindow |= panes[at] <= end;
      panes[kept++] = panes[at];
      panes[kept++] = panes[at + 1];
    }
    if (kept == 0) state.clear();
    else if (kept < panes.length) state.update(Arrays.copyOf(panes, kept));
    if (hasNextWindow) context.timerService().registerEventTimeTimer(time + SLIDE_MS);
    out.collect(Tuple3.of(context.getCurrentKey(), end, count));
  }
}
