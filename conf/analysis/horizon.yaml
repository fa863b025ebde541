# The prediction horizon: the run is repeated with windows that end earlier and earlier.
name: horizon
leads_s: null # the leads to test, such as [0,0.5,1]; null: data.lead_s and up to 2 s more
