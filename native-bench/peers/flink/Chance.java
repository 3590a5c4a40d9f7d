// The generators' source of chance, bit for bit that of jobs/common/random.ts.
package peers;

final class Chance {
  /** In [0, 1). */
  static double random(int seed) {
    return bits(seed) * 0x1p-32;
  }

  /** For limits below 2^21 the product is exact in a double, so integers give the same, and sooner. */
  static int below(int limit, int seed) {
    return limit < 1 << 21 ? (int) (bits(seed) * limit >>> 32) : (int) (random(seed) * limit);
  }

  static <T> T oneOf(T[] choices, int seed) {
    return choices[below(choices.length, seed)];
  }

  private static long bits(int seed) {
    int bits = (seed + 1) * 0x9e3779b1;
    bits = (bits ^ (bits >>> 16)) * 0x85ebca6b;
    bits = (bits ^ (bits >>> 13)) * 0xc2b2ae35;
    return Integer.toUnsignedLong(bits);
  }
}
