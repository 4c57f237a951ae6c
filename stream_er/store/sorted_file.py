"""RocksDB's options, and the files of sorted rows that a database with them takes in whole."""

import resource
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path

from rocksdict import BlockBasedOptions, Cache, DBCompressionType, Options, SstFileWriter

from stream_er.store.cache.rows import RawRow
from stream_er.store.rocksdb_errors import explain

_SPARE_FILES = 1_000


def rocksdb_options(memory_bytes: int) -> Options:
    blocks = BlockBasedOptions()
    blocks.set_block_cache(Cache(memory_bytes // 4))
    blocks.set_bloom_filter(10, False)
    blocks.set_cache_index_and_filter_blocks(True)
    blocks.set_pin_l0_filter_and_index_blocks_in_cache(True)
    options = Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_block_based_table_factory(blocks)
    options.set_write_buffer_size(memory_bytes // 16)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_memtable_prefix_bloom_ratio(0.05)
    options.set_memtable_whole_key_filtering(True)
    options.set_keep_log_file_num(2)
    return options


def allow_open_files(count: int) -> None:
    """A load leaves thousands, and RocksDB must keep all open: a reader could not open one that has been compacted."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 < allowed < (wanted := _SPARE_FILES + 2 * count):
        with suppress(ValueError, OSError):  # RocksDB then says that too many are open
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(wanted, most) if most < 0 else most, most))


def write_sorted(path: Path, rows: Iterable[RawRow]) -> bool:
    """Says whether there were any rows. If not, there is no file."""
    rows = iter(rows)
    if (first := next(rows, None)) is None:
        return False
    writer = SstFileWriter(rocksdb_options(1 << 20))
    try:
        writer.open(str(path))
        for key, value in chain([first], rows):
            if value is None:
                del writer[key]
            else:
                writer[key] = value
        writer.finish()
    except Exception as error:  # rocksdict raises nothing more specific
        raise explain(path.parent, "write", error) from error
    return True
