// Each bid, in euros.
package peers;

import static peers.DigestSink.mix;

import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

public final class Q1 {
  public record Row(int auction, int bidder, double price, long time) {}

  static void build(StreamExecutionEnvironment env, Options options) {
    Nexmark.bids(
            Nexmark.events(env, options),
            bid -> new Row(bid.auction, bid.bidder, 0.908 * bid.price, bid.time),
            Types.POJO(Row.class))
        .sinkTo(new DigestSink<>(row -> mix(row.auction(), row.bidder(), (long) row.price(), row.time())));
  }
}
