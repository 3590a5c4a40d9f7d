// For every edit in a folder of JSON Lines, the running sum of the bytes that its user has changed.
package peers;

import java.io.File;
import java.util.Arrays;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

final class WikiDiffs {
  static void build(StreamExecutionEnvironment env, Options options) {
    File[] files = options.file("--input").listFiles((folder, name) -> name.endsWith(".jsonl"));
    if (files == null || files.length == 0) throw new IllegalArgumentException("--input has no *.jsonl");
    Path[] paths = Arrays.stream(files).sorted().map(Path::fromLocalFile).toArray(Path[]::new);
    FileSource<Tuple2<String, Integer>> edits =
        FileSource.forRecordStreamFormat(new EditFormat(), paths).build();
    JsonLines.write(
        RunningSum.of(env.fromSource(edits, WatermarkStrategy.noWatermarks(), "edits")),
        options.file("--output"),
        row -> "{\"user\":\"" + JsonLines.escaped(row.user()) + "\",\"total\":" + row.total() + "}\n");
  }
}
