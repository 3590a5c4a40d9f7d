// The command line: a workload, then pairs of a flag and its value.
package peers;

import java.io.File;
import java.util.HashMap;
import java.util.Map;

record Options(String workload, Map<String, String> flags) {
  static Options parse(String[] args) {
    if (args.length % 2 == 0) throw new IllegalArgumentException("Usage: WORKLOAD [--flag value]...");
    Map<String, String> flags = new HashMap<>();
    for (int i = 1; i < args.length; i += 2) flags.put(args[i], args[i + 1]);
    return new Options(args[0], flags);
  }

  boolean has(String flag) {
    return flags.containsKey(flag);
  }

  String text(String flag) {
    if (!has(flag)) throw new IllegalArgumentException(workload + " needs " + flag);
    return flags.get(flag);
  }

  long number(String flag) {
    return Long.parseLong(text(flag));
  }

  File file(String flag) {
    return new File(text(flag)).getAbsoluteFile();
  }
}
