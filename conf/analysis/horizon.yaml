# How much warning there is: the run again, with its window ending ever earlier.
name: horizon
leads_s: null # such as [0,0.5,1]; null: data.lead_s and up to 2 s more, as far as the data reach
