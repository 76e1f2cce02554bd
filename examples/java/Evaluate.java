// Evaluate a dbdp model with ONNX Runtime, and prove the result on the model's test vectors.
//
//   mvn dependency:copy -Dartifact=com.microsoft.onnxruntime:onnxruntime:1.22.0 -DoutputDirectory=lib
//   java -cp 'lib/*' Evaluate.java MODEL_DIR

import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

public class Evaluate {
    public static void main(String[] args) throws IOException, OrtException {
        require(args.length == 1, "usage: java Evaluate.java MODEL_DIR");
        List<String> lines = Files.readAllLines(Path.of(args[0], "test_vectors.csv"));
        List<String> header = List.of(lines.get(0).split(","));
        List<Row> rows = lines.stream().skip(1).map(line -> new Row(header, line.split(","))).toList();

        // t is [n] and x is [n, dim], both float32. Each row may have its own time.
        int n = rows.size(), dim = header.indexOf("delta1") - header.indexOf("z1");
        float[] t = new float[n];
        float[][] x = new float[n][];
        for (int i = 0; i < n; i++) {
            t[i] = rows.get(i).numbers("t", 1)[0];
            x[i] = rows.get(i).numbers("x1", dim);
        }

        var env = OrtEnvironment.getEnvironment();
        var inputs = new HashMap<>(Map.of("t", OnnxTensor.createTensor(env, t), "x", OnnxTensor.createTensor(env, x)));

        // A contract's memory comes after them: an input of shape [n] for each name.
        for (String name : header.subList(1 + dim, header.indexOf("u"))) {
            float[] memory = new float[n];
            for (int i = 0; i < n; i++) {
                memory[i] = rows.get(i).numbers(name, 1)[0];
            }
            inputs.put(name, OnnxTensor.createTensor(env, memory));
        }

        // The flags are exercise, in_region, and take_NAME for each named choice.
        List<String> flags = header.subList(header.indexOf("exercise"), header.indexOf("u_tolerance"));
        try (var session = env.createSession(Path.of(args[0], "model.onnx").toString());
                var out = session.run(inputs)) {
            report(session.getMetadata().getCustomMetadata());
            var u = (float[]) out.get("u").orElseThrow().getValue();
            var z = (float[][]) out.get("z").orElseThrow().getValue();
            var delta = (float[][]) out.get("delta").orElseThrow().getValue();
            var exercise = (boolean[]) out.get("exercise").orElseThrow().getValue();
            System.out.printf("at t = %s, x = %s: u = %s, delta = %s, exercise = %b%n",
                    t[0], Arrays.toString(x[0]), u[0], Arrays.toString(delta[0]), exercise[0]);

            for (int i = 0; i < n; i++) {
                Row row = rows.get(i);
                boolean same = row.near("u", "u_tolerance", u[i])
                        && row.near("z1", "z_tolerance", z[i])
                        && row.near("delta1", "delta_tolerance", delta[i]);
                for (String name : flags) {
                    same &= row.flag(name) == ((boolean[]) out.get(name).orElseThrow().getValue())[i];
                }
                require(same, "line " + (i + 2) + " differs from the test vectors");
            }
        } finally {
            inputs.values().forEach(OnnxTensor::close);
        }
        System.out.println(n + " test vectors match");
    }

    // Says how far the model can be trusted, and stops if its training failed.
    static void report(Map<String, String> about) {
        about.getOrDefault("dbdp.notes", "").lines().forEach(note -> System.err.println("note: " + note));
        require(!"true".equals(about.get("dbdp.failed")), "the model is marked failed; do not use it");
        if (about.containsKey("dbdp.uncertainty")) {
            double uncertainty = Double.parseDouble(about.get("dbdp.uncertainty"));
            System.out.printf("the uncertainty of u(0, x0) is %.2g%n", uncertainty);
        }
    }

    record Row(List<String> header, String[] cells) {
        float[] numbers(String first, int count) {
            float[] values = new float[count];
            for (int j = 0; j < count; j++) {
                values[j] = Float.parseFloat(cells[header.indexOf(first) + j]);
            }
            return values;
        }

        boolean flag(String name) {
            return cells[header.indexOf(name)].equals("true");
        }

        boolean near(String first, String tolerance, float... got) {
            float[] want = numbers(first, got.length);
            for (int j = 0; j < got.length; j++) {
                if (!(Math.abs(got[j] - want[j]) <= numbers(tolerance, 1)[0])) {
                    return false;
                }
            }
            return true;
        }
    }

    static void require(boolean condition, String message) {
        if (!condition) {
            System.err.println(message);
            System.exit(1);
        }
    }
}
