import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Caps settings as a hosted cluster does, for the topics whose names ask for it. */
public class CappedTopics implements CreateTopicPolicy {
  public void validate(RequestMetadata request) {
    Map<String, String> settings = request.configs();
    if (request.topic().contains("capped") && Long.parseLong(settings.getOrDefault("max.message.bytes", "0")) > 8 << 20) {
      throw new PolicyViolationException("a value is over its limit");
    }
    if (request.topic().contains("lagging") && settings.containsKey("max.compaction.lag.ms")) {
      throw new PolicyViolationException("a setting cannot be changed");
    }
  }

  public void configure(Map<String, ?> settings) {}

  public void close() {}
}
