# The evolved packet core with each gateway split into a control plane (-C) and a user plane (-U).
# The graph must be acyclic, so Sxb points the way of the user plane's usage reports.
format: vepc-graph/1
functions:
  - {id: eNB, role: access, traffic: [lte]}
  - {id: NB, role: access, traffic: [legacy]}
  - {id: WiFi, role: access, traffic: [wifi]}
  - {id: SGSN, role: core}
  - {id: MME, role: core}
  - {id: HSS, role: core}
  - {id: SGW-C, role: core}
  - {id: SGW-U, role: core}
  - {id: PGW-C, role: core}
  - {id: PGW-U, role: core}
  - {id: PCRF, role: core}
  - {id: IMS-PSS, role: service}
links:
  - {from: eNB, to: SGW-U, carries: user} # S1-U
  - {from: eNB, to: MME, carries: signalling} # S1-MME
  - {from: NB, to: SGSN} # Iu-PS
  - {from: WiFi, to: PGW-U} # S2a
  - {from: SGSN, to: SGW-U, carries: user} # S4-U
  - {from: SGSN, to: MME, carries: signalling, share: 0.5} # S3
  - {from: SGSN, to: HSS, carries: signalling, share: 0.5} # S6d
  - {from: MME, to: HSS, share: 0.5} # S6a
  - {from: MME, to: SGW-C, share: 0.5} # S11
  - {from: SGW-C, to: SGW-U, share: 0.5} # Sxa
  - {from: SGW-C, to: PGW-C, share: 0.5} # S5-C
  - {from: SGW-U, to: PGW-U} # S5-U
  - {from: PGW-U, to: IMS-PSS, carries: user} # SGi
  - {from: PGW-U, to: PGW-C, carries: signalling} # Sxb
  - {from: PGW-C, to: PCRF} # Gx
  - {from: PCRF, to: IMS-PSS} # Rx
user_plane_paths:
  - [eNB, SGW-U, PGW-U, IMS-PSS]
  - [NB, SGSN, SGW-U, PGW-U, IMS-PSS]
  - [WiFi, PGW-U, IMS-PSS]
