def largest(problem, data):
    if data.max() > 200:
        raise ValueError("too large")
    return {"order": data.max()}, 150.0
