// Ramsey policy with two instruments, the rate and public spending, under costly price changes.
var c g n pi R a markup;
varexo e_a e_m;
parameters beta epsilon adjustment weight;
beta = 0.99; epsilon = 7; adjustment = 50; weight = 0.25;

model;
1/c = beta*R/(c(+1)*pi(+1));
exp(a)*n = c + g + adjustment/2*(pi - 1)^2;
adjustment*(pi - 1)*pi/c = epsilon*exp(markup - a)*n - (epsilon - 1)/c
    + beta*adjustment*(pi(+1) - 1)*pi(+1)/c(+1);
a = 0.9*a(-1) + e_a;
markup = 0.6*markup(-1) + e_m;
end;

steady_state_model;
a = 0; markup = 0; pi = beta*R;
waste = g + adjustment/2*(pi - 1)^2;
wage = (epsilon - 1 + (1 - beta)*adjustment*(pi - 1)*pi)/epsilon;
n = (waste + sqrt(waste^2 + 4*wage))/2;
c = n - waste;
end;

initval;
g = 0.223; R = 1.0101;
end;

shocks;
var e_a; stderr 1;
var e_m; stderr 2;
end;

planner_objective log(c) + weight*log(g) - n^2/2;
ramsey_model(instruments=(R, g), planner_discount=beta);
steady;
stoch_simul(order=1, irf=12, nomoments, noprint);
