import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Takes a token in the form of Amazon MSK's, if it names the test's made-up key and region. It checks no signature. */
public class SignedUrls implements AuthenticateCallbackHandler {
  record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  public void handle(Callback[] callbacks) {
    for (Callback each : callbacks) {
      if (each instanceof OAuthBearerValidatorCallback callback) {
        String url = new String(Base64.getUrlDecoder().decode(callback.tokenValue()));
        if (url.matches(".*Action=kafka-cluster%3AConnect.*Credential=MADEUPKEY%2F\\d+%2Feu-west-1%2F.*Signature=.*")) {
          callback.token(new Token(callback.tokenValue(), Set.of(), System.currentTimeMillis() + 900_000, "resolver", null));
        } else {
          callback.error("invalid_token", null, null);
        }
      }
    }
  }

  public void configure(Map<String, ?> settings, String mechanism, List<AppConfigurationEntry> entries) {}

  public void close() {}
}
