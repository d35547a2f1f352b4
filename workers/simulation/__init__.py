"""Drawing backtests: the layouts of true Sharpe ratios, the models of returns, and the samplers."""
