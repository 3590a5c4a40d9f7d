// Runs one workload on a cluster inside this JVM.
package peers;

public final class Main {
  public static void main(String[] args) {
    try {
      Options options = Options.parse(args);
      run(options);
      System.exit(0);
    } catch (Throwable failure) {
      failure.printStackTrace();
      // The cluster's threads would keep the JVM alive.
      System.exit(1);
    }
  }

  private static void run(Options options) throws Exception {
    switch (options.workload()) {
      case "keyed-sum" -> measure(options, KeyedSum::build);
      case "wiki-diffs" -> measure(options, WikiDiffs::build);
      case "cart-analytics" -> measure(options, CartAnalytics::build);
      case "cart-analytics-windows" -> measure(options, CartAnalytics::buildWithWindows);
      case "q1" -> measure(options, Q1::build);
      case "q3" -> measure(options, Q3::build);
      case "q5" -> measure(options, Q5::build);
      case "q5-windows" -> measure(options, Q5::buildWithWindows);
      case "q5-combined" -> measure(options, Q5::buildCombined);
      case "q7" -> measure(options, Q7::build);
      case "q7-windows" -> measure(options, Q7::buildWithWindows);
      case "q7-combined" -> measure(options, Q7::buildCombined);
      case "q8" -> measure(options, Q8::build);
      case "q11" -> measure(options, Q11::build);
      case "q11-windows" -> measure(options, Q11::buildWithWindows);
      case "q11-combined" -> measure(options, Q11::buildCombined);
      case "first-result" -> Cluster.run(options, KeyedSum::buildPrinting);
      case "latency" -> Latency.run(options);
      case "million-keys" -> MillionKeys.run(options);
      default -> throw new IllegalArgumentException("There is no workload " + options.workload());
    }
  }

  private static void measure(Options options, Cluster.Job job) throws Exception {
    Progress.start();
    Cluster.run(options, job);
    Progress.printEnd();
  }
}
