# The whole study. `dvc repro` checks this file first, then reruns only what a change touches.
# docs/pipeline.md explains each key. Write null for "none" or "no limit".
format: vepc-study/1

# Your own files, in place of the open stand-ins in data/. Paths start from this folder.
inputs:
  cells: null         # an OpenCellID export, such as 234.csv.gz
  mcc: null           # keep one country's cells: 234 is the UK
  mnc: null           # keep one operator's cells: 15 is Vodafone
  population: null    # a census table with positions
  traffic: null       # a measured trace, which gives the shape of the week

# The instance that every experiment starts from. Any setting in docs/settings.md can be set or swept.
settings:
  aps: 30                         # aggregation points
  candidate_sites: 10
  service_nodes: 5
  slots: 168                      # hours
  opening_cost: 200000            # for each open site
  compute_cost: 0.1               # for one unit of resource in one slot
  resource: 1                     # for each Mbps that enters a core function
  max_delay_ms: 10                # one way, on each link
  capacity_share: null            # each site's capacity, as a share of the busiest slot's least load

  # Our assumptions, where the paper is silent.
  graph: epc                      # epc, epc-wifi-sgw, epc-split, 5g, 4g-5g, or your own YAML file
  nearest_sites: null             # an aggregation point has arcs to only this many sites
  site_capacity: null             # each site's capacity in units of resource, whatever the traffic
  feasible_at_ms: null            # swap drawn towns for others until a plan exists at this limit
  signalling_share: 0.05
  colocation_factor: 0.5          # share of the resource needed by flow that stays within a site
  route_stretch: 1                # a route's length over the great-circle distance
  mean_traffic_gbps: 55.25        # a quarter of the UK's mobile data in 2015 (Ofcom: 873 PB)
  scale_traffic_with_aps: false   # true multiplies the traffic by aps / 30
  wifi_access_points: 20000
  wifi_share: 0.2

  # What the paper's equations leave out. These values turn each off.
  transport_cost_per_mbps_km: 0   # in each slot
  capacity_cost: 0                # for each unit of a site's highest load
  reroute_cost: 0                 # for each flow that moves between consecutive slots
  max_reroutes: null              # at each boundary between slots
  max_path_delay_ms: null         # end to end, on the user plane
  paths: []                       # more such limits: {functions: [eNB, MME, HSS], max_delay_ms: 4}
  survive_site_failure: false
  open_sites: []                  # must be open: town names, or positions among the candidates from 0
  closed_sites: []

run:
  instances: 200      # random networks for each point; instance i has the same seed at every point
  seed: 0             # of instance 0
  gap: 0.0001         # "optimal" means proven to within this share of the cost
  node_limit: null    # a cap on search work, which does not depend on the machine's speed
  time_limit: 120     # seconds a solve: only a safety net, as what it cuts short cannot be repeated

# Each entry gives results/datasets/<name>.nc. All of its keys are optional.
experiments:
  # Figure 2. The paper's 10 ms never binds in the UK; 1.5 ms is ours, and does.
  aggregation_points:
    sweep:
      aps: [10, 20, 30, 40, 50, 60]
      max_delay_ms: [10, 1.5]
      scale_traffic_with_aps: [false, true]

  # Figure 3. The paper gives no capacity; 30 % of the peak is ours.
  candidate_sites:
    sweep:
      candidate_sites: [10, 12, 14, 16, 18, 20]
      max_delay_ms: [10, 1.5]
      capacity_share: [null, 0.3]
    run: {node_limit: 40000}

  # Figure 4 on the towns as first drawn, which notebook 03 rebuilds without a solver.
  # At an opening cost of 200, the usual gap would be worth most of a site.
  delay_and_opening_cost:
    sweep:
      max_delay_ms: [1, 2, 5, 10]
      opening_cost: [200, 2000, 20000, 200000, 500000, 1000000]
    run: {gap: 1.0e-7}

  # The verdicts: the points that the claims need, under each way to read the paper, the first being ours.
  # A site of 80,000 holds a little over half of the busiest hour at 30 aggregation points.
  readings_aps:
    settings: {scale_traffic_with_aps: true}
    variants: &readings
      plain: {}
      objective as printed: {colocation_factor: 1}
      # Here sites can relay for each other, which towns that were drawn to be in reach never need.
      WiFi at the SGW: {graph: epc-wifi-sgw, feasible_at_ms: null}
      sparse arcs: {nearest_sites: 2}
      fixed capacity: {site_capacity: 80000}
      routes twice as long: {route_stretch: 2}
    sweep:
      aps: [10, 30, 60]
    run: {instances: 40, node_limit: 2000}

  readings_capacity:
    variants:
      plain: {}
      objective as printed: {colocation_factor: 1}
      WiFi at the SGW: {graph: epc-wifi-sgw}
      sparse arcs: {nearest_sites: 2}
      fixed capacity: {}   # the sweep gives it
      routes twice as long: {route_stretch: 2}
    sweep:
      site_capacity: [null, 80000]
    run: {instances: 40, node_limit: 2000}

  readings_delay:
    settings: {feasible_at_ms: 1}
    variants: *readings
    sweep:
      max_delay_ms: [1, 2, 5, 10]
      opening_cost: [200, 1000000]
    run: {instances: 40, gap: 1.0e-7, node_limit: 2000}

  # Claim 5 is about the written model on a general solver, which needs a far smaller network.
  written_model:
    measure: written
    settings: {aps: 10, candidate_sites: 5, service_nodes: 2, slots: 1}
    sweep:
      capacity_share: [null, 0.6]
    run: {instances: 12, node_limit: 20000}

  # Today's networks, under the operator preset. It draws nothing at random that matters, so one network is enough.
  # How many sites does a country need, and what does each millisecond cost? At 20 ms there is no tight slice.
  countries:
    measure: operator
    settings: {preset: operator}
    sweep:
      country: [GB, DE, LU, "NO", JP, ID, IN, NG, BR, US, AU, NZ]
      low_latency_ms: [2, 1, 3, 5, 20]
    run: {instances: 1, gap: 0.01, node_limit: 30000, time_limit: 600}

  # How far do the counts move with the prices that we are least sure of?
  weak_prices:
    measure: operator
    settings: {preset: operator}
    variants:
      defaults: {}
      sites / 4: {site_build_cost: 62500, site_running_cost: 6250}
      sites x 4: {site_build_cost: 1000000, site_running_cost: 100000}
      links / 4: {link_price: 2.5}
      links x 4: {link_price: 40}
      servers / 4: {server_price: 7500}
      servers x 4: {server_price: 120000}
    sweep:
      country: [GB, DE, JP]
      low_latency_ms: [2, 20]
    run: {instances: 1, gap: 0.01, node_limit: 10000, time_limit: 600}

  # What do backups and zones add? Metros lie too far apart to share the preset's zones of 30 km.
  resilience:
    measure: resilience
    settings: {preset: operator, zone_km: 75}
    sweep:
      country: [GB, DE, "NO", NZ, NG, JP]
    run: {instances: 1, gap: 0.01, node_limit: 10000, time_limit: 600}

  # When does hourly rerouting pay? The saving is small, so the network is too, and the gap tight.
  time_zones:
    measure: hourly
    settings:
      {preset: operator, country: US, aps: 20, candidate_sites: 6, slots: 24,
       low_latency_share: 0, whole_servers: false, survive_site_failure: false}
    sweep:
      uneven_traffic: [false, true]
      local_time: [false, true]
      link_price: [10, 1, 0.1]
    run: {instances: 3, node_limit: 1500}

  # Four cores on the same traffic. Backups and whole servers would blur differences as small as these.
  function_graphs:
    measure: operator
    settings: {preset: operator, whole_servers: false, survive_site_failure: false}
    sweep:
      country: [GB, DE, JP]
      graph: [epc, epc-split, 5g, 4g-5g]
    run: {instances: 1, node_limit: 20000}

  # When should edge sites be built, and what does a wrong forecast cost? The limits are for a whole country.
  edge_timing:
    measure: edge_timing
    settings: {preset: operator}
    sweep:
      country: [GB, DE, FR, IT]
    run: {instances: 1, gap: 0.02, node_limit: 30000, time_limit: 900}
