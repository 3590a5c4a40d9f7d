// The auctions with most bids, over ten seconds, every two.
package peers;

import static peers.DigestSink.mix;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class Q5 {
  static void build(StreamExecutionEnvironment env, Options options) {
    hottest(
        Exchange.keyBy(auctions(env, options), auction -> auction, Types.INT)
            .process(new SlidingCount<>(auction -> 1), SlidingCount.TYPE));
  }

  static void buildWithWindows(StreamExecutionEnvironment env, Options options) {
    hottest(BuiltInWindows.slidingCounts(auctions(env, options)));
  }

  /** Counts before the first exchange, and drops the beaten before the second. */
  static void buildCombined(StreamExecutionEnvironment env, Options options) {
    hottest(
        Exchange.keyBy(LocalCount.of(auctions(env, options)), tally -> tally.f0, Types.INT)
            .process(new SlidingCount<>(tally -> tally.f1), SlidingCount.TYPE)
            .filter(new Unbeaten<>(count -> count.f1, count -> count.f2)));
  }

  private static DataStream<Integer> auctions(StreamExecutionEnvironment env, Options options) {
    return Nexmark.bids(Nexmark.timedEvents(env, options), bid -> bid.auction, Types.INT);
  }

  private static void hottest(DataStream<Tuple3<Integer, Long, Integer>> counts) {
    Highest.of(counts, count -> count.f1, count -> count.f2)
        .sinkTo(new DigestSink<>(count -> mix(count.f0, count.f1, count.f2)));
  }
}
