public class Waiting {
    static long slow(long n) { long sum = 0; for (long i = 0; i < n; i++) sum = sum * 31 + i % 7; return sum; }
    static void nap() throws Exception { Thread.sleep(600); }

    public static void main(String[] args) throws Exception {
        long sum = 0;
        for (int i = 0; i < 3000; i++) sum += slow(40_000);
        nap();
        System.out.println(sum);
    }
}

// waiting.jfr.gz is what async-profiler 3.0 wrote of this on OpenJDK 17, with: start,event=cpu,wall
