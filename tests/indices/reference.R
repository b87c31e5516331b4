# Least-squares means, type 3 tests and AIC by R's glm and emmeans: Rscript reference.R SETS.csv
library(emmeans)
sets <- read.csv(commandArgs(TRUE)[1], stringsAsFactors = TRUE)
sets$year <- factor(sets$year)
sets$rate <- sets$catch / sets$effort
caught <- droplevels(subset(sets, catch > 0))
exact <- glm.control(epsilon = 1e-14, maxit = 500)
fits <- list(
  binomial = glm(I(catch > 0) ~ year + group + depth, binomial, sets, control = glm.control(epsilon = 1e-12)),
  lognormal = lm(log(rate) ~ year + group + depth, caught),
  poisson = glm(catch ~ year + group + depth, quasipoisson, caught, offset = log(effort), control = exact),
  gamma = glm(rate ~ year + group + depth, Gamma("log"), caught, control = exact)
)
rows <- lapply(names(fits), function(family) {
  fit <- fits[[family]]
  means <- summary(emmeans(fit, "year", offset = 0))
  grid <- ref_grid(fit, at = list(depth = c(0, 1)))
  tests <- sapply(c("year", "group", "depth"), function(term) {
    contrasts <- contrast(emmeans(grid, term), "consec")
    estimate <- predict(contrasts, type = "link")
    drop(estimate %*% solve(vcov(contrasts), estimate))
  })
  values <- list(mean = means$emmean, se = means$SE, chi_square = tests, deviance = deviance(fit), aic = AIC(fit))
  data.frame(family, quantity = rep(names(values), lengths(values)), value = unlist(values))
})
write.csv(do.call(rbind, rows), row.names = FALSE)
