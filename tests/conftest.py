def pytest_collection_modifyitems(items):
    """The pipeline's tests take longest, so they start first and the other worker does the rest."""
    items.sort(key=lambda item: item.path.name != "test_pipeline.py")
