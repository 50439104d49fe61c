"""A shop that sells what it can each day, and orders as much again."""

import standfast

with standfast.join() as fed:
    fed.publish_interaction("Order")
    fed.subscribe_interaction("Shipment")
    fed.enable_time(lookahead=1.0)
    fed.synchronize("ready")
    stock = fed.params["stock"]
    while fed.time < fed.params["days"]:
        for shipment in fed.advance_to(fed.time + 1.0):
            stock += shipment.values["Amount"]
        # A replay must repeat the model's calls, so random numbers come from fed.rng.
        sold = min(stock, fed.rng.randint(0, 20))
        stock -= sold
        fed.send_interaction("Order", {"Size": sold}, time=fed.time + 1.0)
        fed.record(sold=sold, stock=stock)
