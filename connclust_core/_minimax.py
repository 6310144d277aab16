import numpy as np
from ._problem import Record
from ._paper.strongest import strongest
from ._search.flood_search import flood_search
from ._search.medoids import sample_medoids
from ._search.split import spend_spare
from ._paper.greedy_cover import least_cover

def minimize_worst(problem, options, initial, budget):
    rng=np.random.default_rng(options.seed)
    from dataclasses import replace
    d=flood_search(replace(problem,objective="center"), sample_medoids(problem.distances,problem.k,rng,budget), 40, rng, budget)
    record=Record(problem.draft(d.labels,d.centers,d.method,budget))
    draft=strongest(problem,record,budget,options.partition)
    if draft.overlapping is None: draft=spend_spare(problem,draft,budget)
    if options.paper_alone: record.draft=draft
    else: record.offer(draft)
    return record
