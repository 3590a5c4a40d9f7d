// Session windows by key. Flink's own would merge windows and replace a timer for most records.
package peers;

import java.io.IOException;
import java.util.Arrays;
import java.util.Objects;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

abstract class Sessions<K, T, R> extends KeyedProcessFunction<K, T, R> {
  private static final int FIRST = 0, LAST = 1, VALUE = 2, WIDTH = 3;
  private static final long[] NONE = {};

  private final long gapMs;
  /** The open sessions, of which disorder can make several. Changed in place, as in RunningSum. */
  private transient ValueState<long[]> state;

  /** Records that are a whole gap apart are in different sessions. */
  Sessions(long gapMs) {
    this.gapMs = gapMs;
  }

  abstract long merge(long a, long b);

  abstract void emit(K key, long first, long last, long value, Collector<R> out);

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(new ValueStateDescriptor<>("sessions", long[].class));
  }

  final void add(long first, long last, long value, TimerService timers) throws IOException {
    long[] open = Objects.requireNonNullElse(state.value(), NONE);
    int kept = 0;
    for (int at = 0; at < open.length; at += WIDTH) {
      if (first < open[at + LAST] + gapMs && open[at + FIRST] < last + gapMs) {
        first = Math.min(first, open[at + FIRST]);
        last = Math.max(last, open[at + LAST]);
        value = merge(value, open[at + VALUE]);
      } else {
        System.arraycopy(open, at, open, kept, WIDTH);
        kept += WIDTH;
      }
    }
    // Only a new session sets a timer. One that has grown since is given another when that fires.
    if (kept == open.length) timers.registerEventTimeTimer(last + gapMs - 1);
    if (kept + WIDTH != open.length) state.update(open = Arrays.copyOf(open, kept + WIDTH));
    open[kept + FIRST] = first;
    open[kept + LAST] = last;
    open[kept + VALUE] = value;
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<R> out) throws IOException {
    long[] open = Objects.requireNonNullElse(state.value(), NONE);
    TimerService timers = context.timerService();
    int kept = 0;
    for (int at = 0; at < open.length; at += WIDTH) {
      long closesAt = open[at + LAST] + gapMs - 1;
      if (closesAt <= timers.currentWatermark()) {
        emit(context.getCurrentKey(), open[at + FIRST], open[at + LAST], open[at + VALUE], out);
      } else {
        timers.registerEventTimeTimer(closesAt);
        System.arraycopy(open, at, open, kept, WIDTH);
        kept += WIDTH;
      }
    }
    if (kept == 0) state.clear();
    else if (kept < open.length) state.update(Arrays.copyOf(open, kept));
  }
}
