"""GNU Radio ships no types, and on an untyped base class any misspelt method would pass."""

from collections.abc import Callable
from typing import Any, TypeAlias

_Method: TypeAlias = Callable[..., Any]

class basic_block:
    gateway: Any
    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None: ...
    def to_basic_block(self) -> Any: ...
    active_thread_priority: _Method
    add_item_tag: _Method
    alias: _Method
    alias_pmt: _Method
    alias_set: _Method
    consume: _Method
    consume_each: _Method
    declare_sample_delay: _Method
    delete_head_nowait: _Method
    empty_p: _Method
    get_tags_in_range: _Method
    get_tags_in_window: _Method
    has_msg_port: _Method
    history: _Method
    identifier: _Method
    input_signature: _Method
    log_level: _Method
    max_noutput_items: _Method
    max_output_buffer: _Method
    message_port_pub: _Method
    message_port_register_in: _Method
    message_port_register_out: _Method
    message_ports_in: _Method
    message_ports_out: _Method
    message_subscribers: _Method
    min_noutput_items: _Method
    min_output_buffer: _Method
    name: _Method
    nitems_read: _Method
    nitems_written: _Method
    nmsgs: _Method
    output_multiple: _Method
    output_signature: _Method
    pc_input_buffers_full: _Method
    pc_output_buffers_full: _Method
    pc_throughput_avg: _Method
    pc_work_time_avg: _Method
    pc_work_time_total: _Method
    processor_affinity: _Method
    produce: _Method
    relative_rate: _Method
    set_block_alias: _Method
    set_history: _Method
    set_log_level: _Method
    set_max_noutput_items: _Method
    set_min_noutput_items: _Method
    set_min_output_buffer: _Method
    set_msg_handler: _Method
    set_output_multiple: _Method
    set_processor_affinity: _Method
    set_relative_rate: _Method
    set_tag_propagation_policy: _Method
    set_thread_priority: _Method
    symbol_name: _Method
    thread_priority: _Method
    unique_id: _Method
    unset_max_noutput_items: _Method
    unset_processor_affinity: _Method
