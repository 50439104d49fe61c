"""A warehouse whose shipments take two days."""

import standfast

with standfast.join() as fed:
    fed.publish_interaction("Shipment")
    fed.subscribe_interaction("Order")
    fed.enable_time(lookahead=2.0)
    fed.synchronize("ready")
    while fed.time < fed.params["days"]:
        for order in fed.next_event(fed.params["days"]):
            size = order.values["Size"]
            fed.send_interaction("Shipment", {"Amount": size}, time=fed.time + 2.0)
            fed.record(shipped=size)
