// A source that computes each record from its index. Of p subtasks, each takes every p-th index.
package peers;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.api.connector.source.lib.util.IteratorSourceEnumerator;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class Generator<T> implements Source<T, NumberSequenceSplit, Collection<NumberSequenceSplit>> {
  private static final long serialVersionUID = 1;

  interface Records<T> extends Serializable {
    T at(long index);
  }

  /** Says how many records are due by now. */
  interface Schedule extends Serializable {
    long due();
  }

  record EventTime<T>(Measure<T> timestamp, long maxDelayMs) implements Serializable {}

  final Records<T> records;
  final long count;
  final Schedule schedule;
  /** Null if the job has no use for event time. */
  final EventTime<T> eventTime;

  private Generator(Records<T> records, long count, Schedule schedule, EventTime<T> eventTime) {
    this.records = records;
    this.count = count;
    this.schedule = schedule;
    this.eventTime = eventTime;
  }

  static <T> Generator<T> of(Records<T> records, long count) {
    return new Generator<>(records, count, () -> Long.MAX_VALUE, null);
  }

  Generator<T> paced(Schedule schedule) {
    return new Generator<>(records, count, schedule, eventTime);
  }

  Generator<T> timed(Measure<T> timestamp, long maxDelayMs) {
    return new Generator<>(records, count, schedule, new EventTime<>(timestamp, maxDelayMs));
  }

  DataStream<T> in(StreamExecutionEnvironment env, TypeInformation<T> type) {
    return env.fromSource(this, WatermarkStrategy.noWatermarks(), "generator", type);
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  @Override
  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new GeneratorReader<>(this, context);
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> createEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context) {
    List<NumberSequenceSplit> strides = new ArrayList<>();
    for (int first = 0; first < Math.min(context.currentParallelism(), count); first++) {
      strides.add(new NumberSequenceSplit(String.valueOf(first), first, count - 1));
    }
    return restoreEnumerator(context, strides);
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> restoreEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context, Collection<NumberSequenceSplit> strides) {
    return new IteratorSourceEnumerator<>(context, strides);
  }

  @Override
  public SimpleVersionedSerializer<NumberSequenceSplit> getSplitSerializer() {
    return new NumberSequenceSource(0, 0).getSplitSerializer();
  }

  @Override
  public SimpleVersionedSerializer<Collection<NumberSequenceSplit>> getEnumeratorCheckpointSerializer() {
    return new NumberSequenceSource(0, 0).getEnumeratorCheckpointSerializer();
  }
}
