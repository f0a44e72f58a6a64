def url_of(bound):
    return f"udp://127.0.0.1:{bound.getsockname()[1]}"
