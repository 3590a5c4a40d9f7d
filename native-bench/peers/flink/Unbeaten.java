// Before an exchange, drops records below the highest that this subtask has passed on for their window.
package peers;

import org.apache.flink.api.common.functions.FilterFunction;

final class Unbeaten<T> implements FilterFunction<T> {
  private final Measure<T> windowEnd;
  private final Measure<T> value;
  // Nothing is held back, so there is nothing to flush or to checkpoint: to forget only lets more through.
  private transient long currentEnd;
  private transient long highest;

  Unbeaten(Measure<T> windowEnd, Measure<T> value) {
    this.windowEnd = windowEnd;
    this.value = value;
  }

  @Override
  public boolean filter(T record) {
    long end = windowEnd.of(record);
    if (end == currentEnd && value.of(record) < highest) return false;
    currentEnd = end;
    highest = value.of(record);
    return true;
  }
}
