def fewest_clusters(*a):
    raise NotImplementedError
