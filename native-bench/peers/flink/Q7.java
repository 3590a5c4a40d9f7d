// The highest bids of each ten seconds.
package peers;

import static peers.DigestSink.mix;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class Q7 {
  private static final long SIZE_MS = 10_000;

  static void build(StreamExecutionEnvironment env, Options options) {
    highest(bids(env, options));
  }

  static void buildWithWindows(StreamExecutionEnvironment env, Options options) {
    write(BuiltInWindows.highest(bids(env, options), SIZE_MS, bid -> bid.f2));
  }

  static void buildCombined(StreamExecutionEnvironment env, Options options) {
    highest(bids(env, options).filter(new Unbeaten<>(Q7::windowEnd, bid -> bid.f2)));
  }

  /** Auction, bidder, price and time. */
  private static DataStream<Tuple4<Integer, Integer, Integer, Long>> bids(
      StreamExecutionEnvironment env, Options options) {
    return Nexmark.bids(
        Nexmark.timedEvents(env, options),
        bid -> Tuple4.of(bid.auction, bid.bidder, bid.price, bid.time),
        Types.TUPLE(Types.INT, Types.INT, Types.INT, Types.LONG));
  }

  private static void highest(DataStream<Tuple4<Integer, Integer, Integer, Long>> bids) {
    write(Highest.of(bids, Q7::windowEnd, bid -> bid.f2));
  }

  private static void write(DataStream<Tuple4<Integer, Integer, Integer, Long>> bids) {
    bids.sinkTo(new DigestSink<>(bid -> mix(bid.f0, bid.f1, bid.f2, bid.f3)));
  }

  private static long windowEnd(Tuple4<Integer, Integer, Integer, Long> bid) {
    return (bid.f3 / SIZE_MS + 1) * SIZE_MS;
  }
}
