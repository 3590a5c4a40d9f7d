// A keyed running sum at a fixed rate. Latency counts from when a record was due, as in src/bench/latency-job.ts.
package peers;

import java.io.IOException;
import java.nio.LongBuffer;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

public final class Latency {
  /**
   * `weight` is 0 in the warm-up and the cool-down, and otherwise 1. Their records take the very same path, or the first
   * measured ones would have its code compiled anew.
   */
  public record Timed(long total, long dueAt, int weight) {}

  /** The end of input flushes every buffer early, which would flatter the last records. */
  private static final long COOL_DOWN_MS = 200;

  private static final AtomicLong startedAt = new AtomicLong();
  /** For each subtask, allocated beforehand so that measuring makes no garbage. */
  private static LongBuffer[] samples;

  static void run(Options options) throws Exception {
    long rate = options.number("--rate");
    long from = options.number("--warm-up-ms") * rate / 1000;
    long until = from + options.number("--duration-ms") * rate / 1000;
    samples = new LongBuffer[(int) options.number("--parallelism")];
    Arrays.setAll(samples, subtask -> LongBuffer.allocate((int) (until - from) + 1));

    Cluster.run(options, (env, unused) -> build(env, rate, from, until));

    long[] sorted =
        Arrays.stream(samples).flatMapToLong(own -> Arrays.stream(own.array(), 0, own.position())).sorted().toArray();
    System.out.println(
        "{\"p50Ms\":" + percentileMs(sorted, 0.5)
            + ",\"p99Ms\":" + percentileMs(sorted, 0.99)
            + ",\"p999Ms\":" + percentileMs(sorted, 0.999) + "}");
  }

  private static void build(StreamExecutionEnvironment env, long rate, long from, long until) {
    Changes changes = new Changes(KeyedSum.KEYS);
    double nanosApart = 1e9 / rate;
    Generator.Records<Tuple4<String, Integer, Long, Integer>> records =
        index -> {
          var change = changes.at(index);
          int weight = (int) (((from - 1 - index) & (index - until)) >>> 63);
          return Tuple4.of(change.f0, change.f1, start() + (long) (index * nanosApart), weight);
        };
    Generator.of(records, until + COOL_DOWN_MS * rate / 1000)
        .paced(() -> 1 + (long) (elapsed() / nanosApart))
        .in(env, Types.TUPLE(Types.STRING, Types.INT, Types.LONG, Types.INT))
        .keyBy(change -> change.f0, Types.STRING)
        .map(new Sum())
        .sinkTo(new CallbackSink<>(Latency::measure));
  }

  /** The schedule begins when the first subtask asks for it. */
  private static long start() {
    if (startedAt.get() == 0) startedAt.compareAndSet(0, Progress.now());
    return startedAt.get();
  }

  private static long elapsed() {
    long start = start();
    return Progress.now() - start;
  }

  private static void measure(int subtask, Timed row) {
    LongBuffer own = samples[subtask];
    own.put(own.position(), Progress.now() - row.dueAt()).position(own.position() + row.weight());
  }

  private static double percentileMs(long[] sorted, double share) {
    return sorted[(int) Math.ceil(share * sorted.length) - 1] / 1e6;
  }

  private static final class Sum extends RichMapFunction<Tuple4<String, Integer, Long, Integer>, Timed> {
    /** Changed in place, as in RunningSum. */
    private transient ValueState<long[]> sum;

    @Override
    public void open(OpenContext context) {
      sum = getRuntimeContext().getState(new ValueStateDescriptor<>("sum", long[].class));
    }

    @Override
    public Timed map(Tuple4<String, Integer, Long, Integer> change) throws IOException {
      long[] cell = sum.value();
      if (cell == null) sum.update(cell = new long[1]);
      cell[0] += change.f1;
      return new Timed(cell[0], change.f2, change.f3);
    }
  }
}
