// A nonlinear economy with costly price changes, whose bank has a quadratic mandate.
var c pi R gap inflation markup demand;
varexo e_m e_d;
parameters beta epsilon adjustment phi lambda_x;
beta = 0.99; epsilon = 6; adjustment = 60; phi = 1; lambda_x = 0.2;

model;
exp(demand)/c = beta*R*exp(demand(+1))/(c(+1)*pi(+1));
adjustment*(pi - 1)*pi = (epsilon - 1)*(exp(markup)*c^(1 + phi) - 1)
    + beta*adjustment*(pi(+1) - 1)*pi(+1);
gap = 100*log(c);
inflation = 400*log(pi);
markup = 0.7*markup(-1) + e_m;
demand = 0.8*demand(-1) + e_d;
end;

steady_state_model;
pi = beta*R; markup = 0; demand = 0;
c = (1 + (1 - beta)*adjustment*(pi - 1)*pi/(epsilon - 1))^(1/(1 + phi));
gap = 100*log(c); inflation = 400*log(pi);
end;

initval;
R = 1/beta;
end;

shocks;
var e_m; stderr 0.02;
var e_d; stderr 0.01;
end;

planner_objective inflation^2 + lambda_x*gap^2;
ramsey_model(instruments=(R), planner_discount=0.99);
stoch_simul(order=1, irf=12, nomoments, noprint);
