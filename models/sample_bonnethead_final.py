"""Sample a run of bonnethead_final.toml: python models/sample_bonnethead_final.py [RUN]"""

import sys
from pathlib import Path

import shark_bayes as sb

stock = sb.load_stock(Path(__file__).with_name("bonnethead_final.toml"), *sys.argv[1:2])
# To add to the model, pass model=sb.build_model(stock) with your own PyMC variables in it.
posterior = sb.fit(stock, seed=1)
print(sb.summary(posterior))
print(sb.save_posterior(posterior, f"out/posteriors/{stock.name}-{stock.run}.nc"))
print(sb.report(posterior, "out"))
