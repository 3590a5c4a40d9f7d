// Tells the harness how far the sources are, and when the sinks saw the end. All tasks share this JVM.
package peers;

import java.util.Timer;
import java.util.TimerTask;
import java.util.concurrent.atomic.AtomicLong;

final class Progress {
  private static final long INTERVAL_MS = 250;
  private static final long ORIGIN = System.nanoTime();
  private static final AtomicLong records = new AtomicLong();
  private static final AtomicLong endedAt = new AtomicLong();
  private static volatile boolean isOver;

  /** Nanoseconds, always above 0. */
  static long now() {
    return System.nanoTime() - ORIGIN;
  }

  static void add(long emitted) {
    records.addAndGet(emitted);
  }

  static void sinkEnded() {
    endedAt.accumulateAndGet(now(), Math::max);
  }

  static void start() {
    new Timer("progress", true)
        .schedule(
            new TimerTask() {
              @Override
              public void run() {
                printSample();
              }
            },
            0,
            INTERVAL_MS);
  }

  static synchronized void printEnd() {
    isOver = true;
    print(endedAt.get(), ",\"isEnd\":true");
  }

  private static synchronized void printSample() {
    if (!isOver) print(now(), "");
  }

  private static void print(long at, String more) {
    System.out.println("{\"atMs\":" + at / 1e6 + ",\"records\":" + records.get() + more + "}");
  }
}
