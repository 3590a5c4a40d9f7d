// Shopping carts, bit for bit those that jobs/carts/carts.ts invents.
package peers;

import static peers.Chance.below;
import static peers.Chance.oneOf;
import static peers.Chance.random;

import java.time.Instant;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

public final class Carts {
  public record Cart(
      String transactionId,
      String country,
      boolean transactionCompleted,
      long transactionTime,
      String customerId,
      String paymentMethod,
      String shippingAddress,
      double shippingCost,
      String couponCode,
      Item[] items) {}

  public record Item(
      int productId,
      int quantity,
      double price,
      double usDollarEquivalent,
      String productName,
      String category,
      double weightKg) {}

  private static final long OPENING = Instant.parse("2026-01-01T00:00:00Z").toEpochMilli();
  private static final long MAX_DELAY_MS = 60_000;
  private static final int STEPS = 4;
  private static final long TRANSACTION_EVERY_MS = 80;
  private static final int LONGEST_STEP_MS = 18_000;
  private static final int RETURN_AFTER = 1000;
  private static final String[] COUNTRIES = {"US", "US", "US", "DE", "GB", "IN", "JP", "BR", "MX", "FR"};
  private static final String[] PAYMENTS = {"card", "wallet", "invoice"};
  private static final String[] PRODUCTS = {
    "Kettle", "Lamp", "Notebook", "Backpack", "Headphones", "Mug", "Plant", "Chair"
  };

  static DataStream<Cart> invented(StreamExecutionEnvironment env, Options options) {
    return Generator.of(Carts::cart, options.number("--count"))
        .timed(Cart::transactionTime, MAX_DELAY_MS)
        .in(env, Types.POJO(Cart.class));
  }

  private static Cart cart(long index) {
    int transaction = (int) (index / STEPS);
    int step = (int) (index % STEPS);
    int seed = 16 * transaction;
    int earlier = transaction - RETURN_AFTER;
    int shopper = earlier >= 0 && isAbandoned(earlier) && random(seed + 1) < 0.3 ? earlier : transaction;
    Item[] items = new Item[step + 1];
    for (int i = 0; i <= step; i++) items[i] = item(seed + 9 + i);
    return new Cart(
        "t" + shopper,
        oneOf(COUNTRIES, 16 * shopper + 2),
        step == STEPS - 1 && !isAbandoned(transaction),
        OPENING + transaction * TRANSACTION_EVERY_MS + step * below(LONGEST_STEP_MS, seed + 3),
        "c" + below(100_000, 16 * shopper + 4),
        oneOf(PAYMENTS, seed + 5),
        (below(999, seed + 6) + 1) + " Example Street",
        below(2000, seed + 7) / 100.0,
        random(seed + 8) < 0.1 ? "WELCOME10" : null,
        items);
  }

  private static boolean isAbandoned(int transaction) {
    return random(16 * transaction) < 0.2;
  }

  private static Item item(int seed) {
    int product = below(1000, seed);
    return new Item(
        product,
        1 + product % 3,
        4.99 + product % 50,
        5.49 + product % 50,
        PRODUCTS[product % PRODUCTS.length],
        product % 2 == 1 ? "home" : "office",
        0.25 * (1 + product % 12));
  }
}
