import java.util.concurrent.locks.LockSupport;
import jdk.jfr.Recording;

public class Busy {
    static byte[] kept;
    static long slow(long n) { long sum = 0; for (long i = 0; i < n; i++) sum = sum * 31 + Long.rotateLeft(sum, (int) i) + i % 7; return sum; }
    static void hoard() { for (int i = 0; i < 20; i++) kept = new byte[8 << 20]; }
    static void pause() { LockSupport.parkNanos(new Busy(), 200_000_000); }

    public static void main(String[] args) throws Exception {
        try (Recording r = new Recording()) {
            r.enable("jdk.ExecutionSample").withPeriod(java.time.Duration.ofMillis(10));
            for (String e : new String[] {"jdk.ObjectAllocationOutsideTLAB", "jdk.ThreadPark"}) r.enable(e).withStackTrace();
            r.start();
            long sum = 0;
            for (int i = 0; i < 3000; i++) sum += slow(40_000);
            hoard();
            pause();
            r.stop();
            r.dump(java.nio.file.Path.of("busy.jfr"));
            System.out.println(sum);
        }
    }
}

// busy.jfr.gz is what this wrote on OpenJDK 17, with: java -XX:+UseSerialGC -Xmn4m Busy
