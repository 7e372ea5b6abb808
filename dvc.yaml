# check > prepare > generate > solve > aggregate > claims and notebooks. See docs/pipeline.md.
# Nothing goes to DVC's cache: results are small and in git, and build/ can be made again.
stages:
  check:
    desc: Validate params.yaml and the pinned data, and describe what each later stage rests on
    cmd: python -m vepclib.study check
    # Your own input files may be anywhere, or null, so DVC cannot watch them. This stage does.
    always_changed: true
    deps: [data]
    params: [inputs, settings, run]
    outs:
      - build/checked: &plain {cache: false}

  prepare:
    desc: Read the cells, population and traffic
    cmd: python -m vepclib.study prepare
    deps: [build/checked/inputs.json, data, vepclib/inputs, vepclib/scenario, vepclib/study/rebuild.py]
    outs:
      - build/territory.pickle: *plain

  generate:
    foreach: ${experiments}
    do:
      desc: Draw an experiment's networks
      cmd: python -m vepclib.study generate ${key}
      deps:
        - build/checked/experiments/${key}.json
        - build/territory.pickle
        - vepclib/scenario
        - vepclib/study/generate.py
      outs:
        - build/networks/${key}.pickle: *plain

  solve:
    foreach: ${experiments}
    do:
      desc: Solve every instance at every point, in the solve notebook
      cmd: python -m vepclib.study solve ${key}
      deps:
        - build/checked/experiments/${key}.json
        - build/networks/${key}.pickle
        - notebooks/pipeline/solve.ipynb
        - vepclib/model
        - vepclib/problem
        - vepclib/scenario
        - vepclib/solver
        - vepclib/study/records.py
        - vepclib/study/sweep.py
      params:
        - experiments.${key}
      outs:
        - build/solves/${key}.pickle: *plain

  aggregate:
    foreach: ${experiments}
    do:
      desc: Write an experiment's dataset and timings
      cmd: python -m vepclib.study aggregate ${key}
      deps:
        - build/checked/inputs.json
        - build/solves/${key}.pickle
        - vepclib/study/results.py
      outs:
        - results/datasets/${key}.nc: *plain
        - results/timings/${key}.nc: *plain

  claims:
    cmd: python -m vepclib.findings paper
    deps:
      - results/datasets/aggregation_points.nc
      - results/datasets/candidate_sites.nc
      - results/datasets/delay_and_opening_cost.nc
      - vepclib/findings
    outs:
      - results/claims/claims.csv: *plain
    metrics:
      - results/claims/metrics.json: *plain

  claims-speed:
    cmd: python -m vepclib.findings speed
    deps:
      - results/datasets/candidate_sites.nc
      - results/timings/candidate_sites.nc
      - vepclib/findings
    outs:
      - results/claims/speed.csv: *plain

  claims-assumptions:
    cmd: python -m vepclib.findings assumptions
    deps:
      - results/datasets/assumptions_aps.nc
      - results/datasets/assumptions_capacity.nc
      - results/datasets/assumptions_delay.nc
      - results/datasets/assumptions_share.nc
      - vepclib/findings
    outs:
      - results/claims/assumptions.csv: *plain

  # A notebook is its stage's source and its output. DVC reruns a stage whose output was edited,
  # and `persist` stops it from deleting the file first.
  01-data:
    cmd: python -m vepclib.study notebook notebooks/01-data.ipynb
    deps:
      - build/territory.pickle
      - vepclib/plots
      - vepclib/problem
      - vepclib/report
      - vepclib/scenario
      - vepclib/solver
    params: [settings, run]
    outs:
      - notebooks/01-data.ipynb: &in-place {cache: false, persist: true}

  02-model:
    cmd: python -m vepclib.study notebook notebooks/02-model.ipynb
    deps:
      - build/territory.pickle
      - vepclib/model
      - vepclib/plots
      - vepclib/problem
      - vepclib/report
      - vepclib/scenario
      - vepclib/solver
    params: [settings, run]
    outs:
      - notebooks/02-model.ipynb: *in-place
      - results/figures/plan-map.png: *plain

  03-aggregation-points:
    cmd: python -m vepclib.study notebook notebooks/03-aggregation-points.ipynb
    deps:
      - results/datasets/aggregation_points.nc
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/03-aggregation-points.ipynb: *in-place
      - results/figures/figure-2.png: *plain

  04-candidate-sites:
    cmd: python -m vepclib.study notebook notebooks/04-candidate-sites.ipynb
    deps:
      - results/datasets/candidate_sites.nc
      - results/timings/candidate_sites.nc
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/04-candidate-sites.ipynb: *in-place
      - results/figures/figure-3.png: *plain
      - results/figures/solve-time.png: *plain

  05-delay-and-opening-cost:
    cmd: python -m vepclib.study notebook notebooks/05-delay-and-opening-cost.ipynb
    deps:
      - build/territory.pickle
      - results/datasets/delay_and_opening_cost.nc
      - vepclib/findings
      - vepclib/plots
      - vepclib/problem
      - vepclib/report
      - vepclib/scenario
      - vepclib/solver
    params: [settings, run]
    outs:
      - notebooks/05-delay-and-opening-cost.ipynb: *in-place
      - results/figures/figure-4.png: *plain
      - results/figures/centres-and-edge.png: *plain

  06-claims:
    cmd: python -m vepclib.study notebook notebooks/06-claims.ipynb
    deps:
      - results/datasets/aggregation_points.nc
      - results/datasets/candidate_sites.nc
      - results/datasets/delay_and_opening_cost.nc
      - results/timings/candidate_sites.nc
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/06-claims.ipynb: *in-place

  07-price-of-a-millisecond:
    cmd: python -m vepclib.study notebook notebooks/07-price-of-a-millisecond.ipynb
    deps:
      - results/datasets/price_of_a_millisecond.nc
      - vepclib/analysis
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/07-price-of-a-millisecond.ipynb: *in-place
      - results/figures/price-of-a-millisecond.png: *plain

  08-rerouting:
    cmd: python -m vepclib.study notebook notebooks/08-rerouting.ipynb
    deps:
      - results/datasets/rerouting.nc
      - vepclib/analysis
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/08-rerouting.ipynb: *in-place
      - results/figures/rerouting.png: *plain

  09-site-failure:
    cmd: python -m vepclib.study notebook notebooks/09-site-failure.ipynb
    deps:
      - results/datasets/site_failure.nc
      - vepclib/analysis
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/09-site-failure.ipynb: *in-place
      - results/figures/site-failure.png: *plain

  10-headroom:
    cmd: python -m vepclib.study notebook notebooks/10-headroom.ipynb
    deps:
      - results/datasets/headroom.nc
      - vepclib/analysis
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/10-headroom.ipynb: *in-place
      - results/figures/headroom.png: *plain

  11-function-graphs:
    cmd: python -m vepclib.study notebook notebooks/11-function-graphs.ipynb
    deps:
      - results/datasets/function_graphs.nc
      - vepclib/analysis
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/11-function-graphs.ipynb: *in-place
      - results/figures/function-graphs.png: *plain

  12-assumptions:
    cmd: python -m vepclib.study notebook notebooks/12-assumptions.ipynb
    deps:
      - results/datasets/assumptions_aps.nc
      - results/datasets/assumptions_capacity.nc
      - results/datasets/assumptions_delay.nc
      - results/datasets/assumptions_share.nc
      - results/timings/assumptions_capacity.nc
      - results/timings/assumptions_share.nc
      - vepclib/findings
      - vepclib/plots
    outs:
      - notebooks/12-assumptions.ipynb: *in-place
      - results/figures/assumptions.png: *plain

  13-plan-your-own-network:
    cmd: python -m vepclib.study notebook notebooks/13-plan-your-own-network.ipynb
    deps:
      - data
      - vepclib/analysis
      - vepclib/inputs
      - vepclib/planner
      - vepclib/plots
      - vepclib/problem
      - vepclib/report
      - vepclib/scenario
      - vepclib/solver
    outs:
      - notebooks/13-plan-your-own-network.ipynb: *in-place

  # `dvc repro paper` runs the paper's part alone.
  paper:
    cmd: echo The figures are in results/figures and the verdicts in results/claims
    deps:
      - notebooks/01-data.ipynb
      - notebooks/02-model.ipynb
      - notebooks/03-aggregation-points.ipynb
      - notebooks/04-candidate-sites.ipynb
      - notebooks/05-delay-and-opening-cost.ipynb
      - notebooks/06-claims.ipynb
      - results/claims/claims.csv
      - results/claims/speed.csv
