// Calvo pricing around a positive trend in inflation, in levels, with its steady state in closed form.
var y n w pi reset numerator denominator dispersion R a d;
varexo e_a e_d e_R;
parameters beta theta epsilon phi trend rho_a rho_d rho_R phi_pi phi_y;
beta = 0.99; theta = 0.7; epsilon = 8; phi = 1; trend = 1.008;
rho_a = 0.9; rho_d = 0.7; rho_R = 0.6; phi_pi = 2; phi_y = 0.05;

model;
d/y = beta*R*d(+1)/(y(+1)*pi(+1));
w = n^phi*y;
a*n = dispersion*y;
numerator = d*w/a + beta*theta*pi(+1)^epsilon*numerator(+1);
denominator = d + beta*theta*pi(+1)^(epsilon - 1)*denominator(+1);
reset = epsilon/(epsilon - 1)*numerator/denominator;
1 = theta*pi^(epsilon - 1) + (1 - theta)*reset^(1 - epsilon);
dispersion = (1 - theta)*reset^(-epsilon) + theta*pi^epsilon*dispersion(-1);
[name='policy rule']
R = R(-1)^rho_R*(trend/beta*(pi/trend)^phi_pi*(y/steady_state(y))^phi_y)^(1 - rho_R)*exp(e_R);
log(a) = rho_a*log(a(-1)) + e_a;
log(d) = rho_d*log(d(-1)) + e_d;
end;

steady_state_model;
a = 1; d = 1; pi = trend; R = trend/beta;
reset = ((1 - theta*pi^(epsilon - 1))/(1 - theta))^(1/(1 - epsilon));
dispersion = (1 - theta)*reset^(-epsilon)/(1 - theta*pi^epsilon);
denominator = 1/(1 - beta*theta*pi^(epsilon - 1));
numerator = (epsilon - 1)/epsilon*reset*denominator;
w = numerator*(1 - beta*theta*pi^epsilon);
n = (w*dispersion)^(1/(1 + phi));
y = n/dispersion;
end;

shocks;
var e_a; stderr 0.01;
var e_d; stderr 0.02;
var e_R; stderr 0.0025;
end;

stoch_simul(order=1, irf=12, nomoments, noprint);
