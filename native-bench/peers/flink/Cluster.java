// Flink's settings, and a MiniCluster that runs one job with them.
package peers;

import java.util.List;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.executiongraph.ArchivedExecutionGraph;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class Cluster {
  private static final String LOOPBACK = "127.0.0.1";

  interface Job {
    void build(StreamExecutionEnvironment env, Options options);
  }

  static ArchivedExecutionGraph run(Options options, Job job) throws Exception {
    return run(options, Map.of(), job);
  }

  static ArchivedExecutionGraph run(Options options, Map<String, String> overrides, Job job)
      throws Exception {
    int parallelism = (int) options.number("--parallelism");
    Configuration config = settings(options);
    overrides.forEach(config::setString);

    StreamExecutionEnvironment env = new StreamExecutionEnvironment(config);
    env.setParallelism(parallelism);
    if (options.has("--buffer-timeout")) env.setBufferTimeout(options.number("--buffer-timeout"));
    Exchange.isSkipped = parallelism == 1 && "skip".equals(options.flags().get("--exchanges"));
    job.build(env, options);
    JobGraph graph = env.getStreamGraph().getJobGraph();

    // With one TaskManager, exchanges hand buffers over in memory and use no socket.
    MiniClusterConfiguration layout =
        new MiniClusterConfiguration.Builder()
            .setConfiguration(config)
            .setCommonBindAddress(LOOPBACK)
            .setNumTaskManagers(1)
            .setNumSlotsPerTaskManager(parallelism)
            .build();
    try (MiniCluster cluster = new MiniCluster(layout)) {
      cluster.start();
      cluster.executeJobBlocking(graph);
      return cluster.getArchivedExecutionGraph(graph.getJobID()).get();
    }
  }

  private static Configuration settings(Options options) {
    Configuration config = new Configuration();
    config.setString("execution.runtime-mode", "STREAMING");
    config.setString("state.backend.type", "hashmap");
    config.setString("execution.checkpointing.mode", "EXACTLY_ONCE");
    config.setString("execution.checkpointing.interval", "1s");
    config.setString("execution.checkpointing.storage", "filesystem");
    config.setString("execution.checkpointing.dir", options.file("--state-dir").toURI().toString());
    // A failure must end the run, not pass for slowness.
    config.setString("restart-strategy.type", "none");
    // No copies between chained operators, and no silent fallback to Kryo.
    config.setString("pipeline.object-reuse", "true");
    config.setString("pipeline.generic-types", "false");
    // The functions capture nothing to clean, and the cleaner needs --add-opens.
    config.setString("pipeline.closure-cleaner-level", "NONE");
    // The generator emits its own watermarks.
    config.setString("pipeline.auto-watermark-interval", "0ms");
    // More than the widest job asks for. It is allocated at the start, so a surplus would count as footprint.
    config.setString("taskmanager.memory.network.min", "32m");
    config.setString("taskmanager.memory.network.max", "32m");
    config.setString("rest.bind-port", "0");
    for (String key :
        List.of(
            "rest.address",
            "rest.bind-address",
            "jobmanager.rpc.address",
            "jobmanager.bind-host",
            "taskmanager.host",
            "taskmanager.bind-host")) {
      config.setString(key, LOOPBACK);
    }
    return config;
  }
}
