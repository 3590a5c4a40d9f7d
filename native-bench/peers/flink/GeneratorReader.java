// One subtask of the generator. Its position is checkpointed, for a restart at the same parallelism.
package peers;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.core.io.InputStatus;

final class GeneratorReader<T> implements SourceReader<T, NumberSequenceSplit> {
  /** Spreads the cost of the task's loop, of counting and of watermarks. */
  private static final int BATCH = 512;
  /** Every watermark goes to every channel and flushes the combiners, so they are kept this far apart. */
  private static final long WATERMARK_STEP_MS = 1000;
  /** Linux adds 50 microseconds of slack. */
  private static final long NAP_NANOS = 50_000;

  private final Generator<T> generator;
  private final SourceReaderContext context;
  private final int step;
  private final CompletableFuture<Void> assigned = new CompletableFuture<>();
  private String splitId;
  private long next;
  private long latest = Long.MIN_VALUE;
  private long nextWatermarkAt = Long.MIN_VALUE;

  GeneratorReader(Generator<T> generator, SourceReaderContext context) {
    this.generator = generator;
    this.context = context;
    this.step = context.currentParallelism();
  }

  @Override
  public void start() {
    if (!assigned.isDone()) context.sendSplitRequest();
  }

  @Override
  public InputStatus pollNext(ReaderOutput<T> output) {
    if (!assigned.isDone()) return InputStatus.NOTHING_AVAILABLE;
    if (next >= generator.count) return InputStatus.END_OF_INPUT;
    long first = next;
    long limit = Math.min(first + (long) BATCH * step, Math.min(generator.count, generator.schedule.due()));
    // So short a nap holds up no barrier, and spares the hop from a timer thread.
    if (limit <= first) LockSupport.parkNanos(NAP_NANOS);
    else if (generator.eventTime == null) emit(output, limit);
    else emitTimed(output, limit);
    Progress.add((next - first) / step);
    return InputStatus.MORE_AVAILABLE;
  }

  private void emit(ReaderOutput<T> output, long limit) {
    for (; next < limit; next += step) output.collect(generator.records.at(next));
  }

  private void emitTimed(ReaderOutput<T> output, long limit) {
    for (; next < limit; next += step) {
      T record = generator.records.at(next);
      long timestamp = generator.eventTime.timestamp().of(record);
      latest = Math.max(latest, timestamp);
      output.collect(record, timestamp);
    }
    // Periodic watermarks would let minutes of event time, and their state, pile up in 200 ms.
    if (latest < nextWatermarkAt) return;
    output.emitWatermark(new Watermark(latest - generator.eventTime.maxDelayMs() - 1));
    nextWatermarkAt = latest + WATERMARK_STEP_MS;
  }

  @Override
  public List<NumberSequenceSplit> snapshotState(long checkpointId) {
    if (splitId == null || next >= generator.count) return List.of();
    return List.of(new NumberSequenceSplit(splitId, next, generator.count - 1));
  }

  @Override
  public CompletableFuture<Void> isAvailable() {
    return assigned;
  }

  @Override
  public void addSplits(List<NumberSequenceSplit> splits) {
    splitId = splits.get(0).splitId();
    next = splits.get(0).from();
    assigned.complete(null);
  }

  @Override
  public void notifyNoMoreSplits() {
    if (splitId == null) next = generator.count;
    assigned.complete(null);
  }

  @Override
  public void close() {}
}
