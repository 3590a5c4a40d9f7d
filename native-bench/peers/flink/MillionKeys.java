// What incremental checkpoints cost in RocksDB, when few of a million keys change between them.
package peers;

import java.io.IOException;
import java.util.Comparator;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.runtime.checkpoint.AbstractCheckpointStats;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class MillionKeys {
  private static final int KEYS = 1_000_000;
  private static final int RECORDS_PER_MS = 10;
  private static final long SETTLE_MS = 2000;
  private static final Map<String, String> SETTINGS =
      Map.of(
          "state.backend.type", "rocksdb",
          "execution.checkpointing.incremental", "true",
          // What a default TaskManager gives RocksDB. A MiniCluster would give a quarter of it.
          "taskmanager.memory.managed.size", "512m",
          "web.checkpoints.history", "10000");

  private static final AtomicLong processed = new AtomicLong();
  /** By the wall clock, which dates checkpoints. */
  private static volatile long filledAtMs;

  static void run(Options options) throws Exception {
    long durationMs = options.number("--duration-ms");
    var job = Cluster.run(options, SETTINGS, (env, unused) -> build(env, durationMs));
    job.getCheckpointStatsSnapshot().getHistory().getCheckpoints().stream()
        .filter(checkpoint -> checkpoint.getStatus().isCompleted())
        .filter(checkpoint -> checkpoint.getTriggerTimestamp() >= filledAtMs + SETTLE_MS)
        // The one that ends the job covers less than an interval.
        .filter(checkpoint -> checkpoint.getTriggerTimestamp() < filledAtMs + durationMs - 1)
        .sorted(Comparator.comparingLong(AbstractCheckpointStats::getCheckpointId))
        .forEach(MillionKeys::print);
  }

  private static void build(StreamExecutionEnvironment env, long durationMs) {
    Changes changes = new Changes(KEYS);
    Generator.of(
            index -> index < KEYS ? Tuple2.of(changes.user((int) index), 1) : changes.at(index),
            KEYS + durationMs * RECORDS_PER_MS)
        .paced(() -> KEYS + (filledAtMs == 0 ? 0 : (System.currentTimeMillis() - filledAtMs) * RECORDS_PER_MS))
        .in(env, Changes.TYPE)
        .keyBy(change -> change.f0, Types.STRING)
        .map(new Sum())
        .sinkTo(
            new CallbackSink<>(
                (subtask, total) -> {
                  if (processed.incrementAndGet() == KEYS) filledAtMs = System.currentTimeMillis();
                }));
  }

  private static void print(AbstractCheckpointStats checkpoint) {
    System.out.println(
        "{\"checkpointBytes\":" + checkpoint.getCheckpointedSize()
            + ",\"stateBytes\":" + checkpoint.getStateSize()
            + ",\"durationMs\":" + checkpoint.getEndToEndDuration() + "}");
  }

  /** RocksDB hands out copies, so RunningSum's change in place would be lost. */
  private static final class Sum extends RichMapFunction<Tuple2<String, Integer>, Long> {
    private transient ValueState<Long> sum;

    @Override
    public void open(OpenContext context) {
      sum = getRuntimeContext().getState(new ValueStateDescriptor<>("sum", Types.LONG));
    }

    @Override
    public Long map(Tuple2<String, Integer> change) throws IOException {
      Long total = Objects.requireNonNullElse(sum.value(), 0L) + change.f1;
      sum.update(total);
      return total;
    }
  }
}
