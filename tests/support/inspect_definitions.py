"""Places blocks in Companion's model, and builds each that it accepts from the code it generates.

Takes a JSON list of (block id, parameters), and writes each one's errors to errors.json.
"""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import companion
import pmt
from gnuradio import gr, soapy
from gnuradio.grc.core.platform import Platform
from stand_in_radio import stand_ins

VARIABLES = {
    "code": "variable_reldec_code",
    "frame": "variable_reldec_frame_format",
    "transport_block": "variable_reldec_transport_block",
}


def place(graph, kind, name, parameters):
    block = graph.new_block(kind)
    for key, value in {"id": name, **parameters}.items():
        block.params[key].set_value(value)
    return block


def check_ports(block, built):
    streams = [
        (built.input_signature(), [port for port in block.active_sinks if port.domain == "stream"]),
        (built.output_signature(), [port for port in block.active_sources if port.domain == "stream"]),
    ]
    for signature, ports in streams:
        sizes = [signature.sizeof_stream_item(index) for index in range(signature.max_streams())]
        assert sizes == [port.item_size for port in ports], (block.key, sizes, ports)
        # A hierarchical block must declare a fixed number of outputs, though they may stay unconnected.
        is_fixed = isinstance(built, gr.hier_block2) and ports is streams[1][1]
        assert signature.min_streams() == sum(is_fixed or not port.optional for port in ports), block.key
    for port in block.active_ports():
        if port.domain == "message":
            inner = built.to_basic_block()
            assert inner.has_msg_port(pmt.intern(port.key)) or inner.message_port_is_hier(
                pmt.intern(port.key)
            )


def errors_of(graph, kind, parameters):
    block = place(graph, kind, "tested", parameters)
    graph.rewrite()
    graph.validate()
    errors = [text for element, text in block.iter_error_messages() if not element.is_port]
    if not errors:
        names = {**graph.namespace, "self": SimpleNamespace()}
        if block.is_variable:
            exec(block.get_var_make(), names)
            assert repr(names["self"].tested) == repr(graph.namespace["tested"])
        else:
            check_ports(block, eval(block.templates.render("make"), names))
    graph.remove_element(block)
    return " ".join(errors)


def main(cases):
    companion.speed_up()
    vars(soapy).update(stand_ins())
    platform = Platform(version=gr.version(), prefs=gr.prefs())
    platform.build_library()
    graph = platform.make_flow_graph()
    graph.import_data(platform.parse_flow_graph(""))
    for name, kind in VARIABLES.items():
        place(graph, kind, name, {})
    Path("errors.json").write_text(json.dumps([errors_of(graph, *case) for case in cases]))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
