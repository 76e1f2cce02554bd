// Evaluate a dbdp model with ONNX Runtime, and prove the result on the model's test vectors.
//
//   mvn dependency:copy -Dartifact=com.microsoft.onnxruntime:onnxruntime:1.22.0 -DoutputDirectory=lib
//   java -cp 'lib/*' Evaluate.java MODEL_DIR

import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

public class Evaluate {
    public static void main(String[] args) throws IOException, OrtException {
        require(args.length == 1, "usage: java Evaluate.java MODEL_DIR");
        List<String> lines = Files.readAllLines(Path.of(args[0], "test_vectors.csv"));
        var table = new Table(List.of(lines.get(0).split(",")), lines.stream().skip(1).map(line -> line.split(",")).toList());

        var env = OrtEnvironment.getEnvironment();
        var inputs = new HashMap<String, OnnxTensor>();
        try (var session = env.createSession(Path.of(args[0], "model.onnx").toString())) {
            report(session.getMetadata().getCustomMetadata());

            // The inputs are t, x, and then any memory and params that vary, all float32. Each row may have its own time.
            for (String name : session.getInputNames()) {
                inputs.put(name, OnnxTensor.createTensor(env, FloatBuffer.wrap(table.numbers(name)), table.shape(name)));
            }
            try (var out = session.run(inputs)) {
                var u = (float[]) out.get("u").orElseThrow().getValue();
                var delta = (float[][]) out.get("delta").orElseThrow().getValue();
                var exercise = (boolean[]) out.get("exercise").orElseThrow().getValue();
                System.out.printf("at t = %s, x = %s: u = %s, delta = %s, exercise = %b%n", table.numbers("t")[0],
                        Arrays.toString(Arrays.copyOf(table.numbers("x"), table.dim())), u[0], Arrays.toString(delta[0]), exercise[0]);
                for (var output : out) {
                    String name = output.getKey();
                    require(table.matches(name, (OnnxTensor) output.getValue()), name + " differs from the test vectors");
                }
            }
        } finally {
            inputs.values().forEach(OnnxTensor::close);
        }
        System.out.println(table.rows().size() + " test vectors match");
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

    // A port of shape [n], such as t, has one column. One of shape [n, dim], such as x, has x1, x2, and so on.
    record Table(List<String> header, List<String[]> rows) {
        int dim() {
            return header.indexOf("delta1") - header.indexOf("z1");
        }

        long[] shape(String port) {
            return header.contains(port) ? new long[] {rows.size()} : new long[] {rows.size(), dim()};
        }

        List<String> cells(String port) {
            int first = header.indexOf(header.contains(port) ? port : port + 1);
            int count = header.contains(port) ? 1 : dim();
            return rows.stream().flatMap(row -> Arrays.stream(row, first, first + count)).toList();
        }

        float[] numbers(String port) {
            List<String> cells = cells(port);
            float[] values = new float[cells.size()];
            for (int k = 0; k < values.length; k++) {
                values[k] = Float.parseFloat(cells.get(k));
            }
            return values;
        }

        // The flags are exercise, in_region and any take_NAME. The numbers are u, z, delta and any d_NAME.
        boolean matches(String port, OnnxTensor got) throws OrtException {
            if (got.getValue() instanceof boolean[] flags) {
                return Arrays.toString(flags).equals(cells(port).toString());
            }
            FloatBuffer values = got.getFloatBuffer();
            float[] want = numbers(port), tolerance = numbers(port + "_tolerance");
            return IntStream.range(0, want.length)
                    .allMatch(k -> Math.abs(values.get(k) - want[k]) <= tolerance[k * rows.size() / want.length]);
        }
    }

    static void require(boolean condition, String message) {
        if (!condition) {
            System.err.println(message);
            System.exit(1);
        }
    }
}
