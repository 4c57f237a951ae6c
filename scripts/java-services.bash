# What scripts/kafka and scripts/debezium share: jars from Maven, and a Java process that has a folder of its own.

CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/stream-er
SCRIPTS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# A small heap and the quick compiler only: it starts in half the time, and leaves the cores to the workers.
read -ra java_options <<<"${KAFKA_JAVA_OPTIONS:--Xms128m -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1}"

fail() { echo "error: $*" >&2; exit 1; }

# Copies the dependencies of scripts/NAME.pom.xml into $JARS, once.
fetch_jars() {
  local name=$1 partial
  [ -d "$JARS" ] && return
  command -v mvn >/dev/null || fail "Maven is not installed. On Debian or Ubuntu: apt install maven"
  echo "Fetching $name $VERSION into $JARS" >&2
  mkdir -p "$CACHE"
  partial=$(mktemp -d "$JARS.XXXXXX")
  if ! mvn --batch-mode --quiet --file "$SCRIPTS/$name.pom.xml" dependency:copy-dependencies \
      "-D$name.version=$VERSION" -DoutputDirectory="$partial" >&2; then
    rm -rf "$partial"
    fail "Maven could not fetch $name; its message is above."
  fi
  # Another run may have finished first.
  if [ -d "$JARS" ]; then rm -rf "$partial"; else mv "$partial" "$JARS"; fi
}

require_java() {
  command -v java >/dev/null || fail "Java is not installed. On Debian or Ubuntu: apt install default-jre-headless maven"
}

# Sets $pid from $dir/pid. After a reboot the id may be another process's, so its command line must name $settings_file.
running() {
  [ -f "$dir/pid" ] && pid=$(cat "$dir/pid") || return 1
  if [ -d /proc/self ]; then
    grep -qaF "$settings_file" "/proc/$pid/cmdline" 2>/dev/null
  else
    ps -ww -p "$pid" -o args= | grep -qF "$settings_file"
  fi
}

# Runs a command in the background, and waits for WORDS in its LOG. Fails if it ends, or takes four minutes.
launch() {
  local log=$1 words=$2
  shift 2
  : >"$log"
  nohup "$@" >>"$log" 2>&1 </dev/null &
  pid=$!
  echo "$pid" >"$dir/pid"
  for _ in $(seq 1200); do
    grep -q "$words" "$log" && return
    kill -0 "$pid" 2>/dev/null || break
    sleep 0.2
  done
  kill -9 "$pid" 2>/dev/null || true
  grep -E "ERROR|Exception" "$log" | head -n 5 >&2 || true
  return 1
}

# After `running`.
terminate() {
  kill "$pid"
  for _ in $(seq 150); do running && sleep 0.2 || break; done
  if running; then kill -9 "$pid"; fi
}
