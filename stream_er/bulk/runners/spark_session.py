"""Starting Spark for a load, and its failures in the user's terms."""

import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from stream_er.errors import ConfigError, StateError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LOOPBACK = "127.0.0.1"


def require_spark() -> None:
    if find_spec("pyspark") is None:
        raise ConfigError("Spark is an extra. Install it, in stream-er's checkout, with: pip install '.[spark]'")


def is_on_this_machine(master: str) -> bool:
    return master.startswith("local")


@contextmanager
def spark_session(master: str) -> Iterator["SparkSession"]:
    """What spark-submit or spark-defaults.conf sets, such as the executors' memory, holds."""
    require_spark()
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise ConfigError("Spark needs Java 17 or later. Install it, or name it in JAVA_HOME.")
    from pyspark.sql import SparkSession

    builder = SparkSession.builder.master(master).appName("stream-er").config("spark.ui.showConsoleProgress", False)
    builder = builder.config("spark.log.level", "ERROR")
    if is_on_this_machine(master):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", _LOOPBACK)
        os.environ.setdefault("PYTHONWARNINGS", "ignore::FutureWarning")
        builder = builder.config("spark.driver.host", _LOOPBACK).config("spark.ui.enabled", False)
    try:
        spark = builder.getOrCreate()
    except Exception as error:  # Py4J's, or PySpark's when Java does not start
        raise ConfigError(f"cannot start Spark with the master {master!r}: {_cause(error)}") from error
    try:
        yield spark
    finally:
        spark.stop()


@contextmanager
def spark_failures() -> Iterator[None]:
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*pandas", FutureWarning)  # blocks go by Arrow alone
            yield
    except (Py4JError, PySparkException) as error:
        if "No module named" in (cause := _cause(error)):
            raise ConfigError(
                f"Spark's executors lack a package ({cause}). Ship your environment to them; see docs/guides/bulk.md."
            ) from error
        raise StateError(
            f"Spark gave up: {cause}\nThe state is as it was, so the same command can be run again."
        ) from error


def _cause(error: Exception) -> str:
    """The innermost exception that a trace of Java or Python names."""
    named = re.findall(r"^(?:Caused by)?:? *([\w.]+(?:Error|Exception): .+)$", str(error), re.MULTILINE)
    return str(named[-1] if named else str(error).strip().partition("\n")[0])[:500]
