// For each of so many changes, its user's running sum.
package peers;

import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class KeyedSum {
  static final int KEYS = 10_000;

  static void build(StreamExecutionEnvironment env, Options options) {
    totals(env, options).sinkTo(new DigestSink<>(row -> row.delta() * (2 * row.total() - row.delta())));
  }

  static void buildPrinting(StreamExecutionEnvironment env, Options options) {
    totals(env, options).sinkTo(new CallbackSink<>((subtask, row) -> System.out.println(json(row))));
  }

  private static DataStream<RunningSum.Total> totals(StreamExecutionEnvironment env, Options options) {
    return RunningSum.of(Generator.of(new Changes(KEYS), options.number("--count")).in(env, Changes.TYPE));
  }

  private static String json(RunningSum.Total row) {
    return "{\"user\":\"" + row.user() + "\",\"delta\":" + row.delta() + ",\"total\":" + row.total() + "}";
  }
}
