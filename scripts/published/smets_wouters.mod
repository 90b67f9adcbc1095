// Smets and Wouters (2007), "Shocks and frictions in US business cycles", equations 1 to 15.
//
// The values are the authors' posterior mode. As in the programs that gave it, b is the risk premium
// times c3, and the investment shock enters capital without the factor 1 + beta*gamma^(1 - sigma_c).
// Their data, usmodel_data.mat, are in the paper's archive at the American Economic Review.
//
// Define optimal as 1 to replace the rule by a loss, and at_mode as 0 to start from the priors' means.
@#ifndef optimal
@#define optimal = 0
@#endif
@#ifndef at_mode
@#define at_mode = 1
@#endif

// The suffix f marks the economy with flexible prices and wages, and no mark-up shocks.
@#for e in ["", "f"]
var y@{e} c@{e} inve@{e} q@{e} k@{e} ks@{e} z@{e} rk@{e} w@{e} l@{e} real_rate@{e};
@#endfor
var pinf (long_name='inflation') r (long_name='policy rate') markup_p markup_w;
var a b g qs ms shift_p shift_w;
var dy dc dinve dw labobs pinfobs robs;
varexo ea eb eg eqs em epinf ew;

parameters delta g_share phi_w kimball_p kimball_w
    varphi sigma_c habit xi_w sigma_l xi_p iota_w iota_p psi phi_p alpha
    pi_bar beta_rate l_bar gamma_bar
    rho_a rho_b rho_g rho_qs rho_ms rho_p rho_w mu_p mu_w rho_ga;
delta = 0.025; g_share = 0.18; phi_w = 1.5; kimball_p = 10; kimball_w = 10;
varphi = 5.488197009; sigma_c = 1.395192898; habit = 0.7124006352; xi_w = 0.7375413238;
sigma_l = 1.919883842; xi_p = 0.6562662603; iota_w = 0.5919983095; iota_p = 0.2283540191;
psi = 0.5472131292; phi_p = 1.614979588; alpha = 0.1928004564;
pi_bar = 0.8179822205; beta_rate = 0.1606541147; l_bar = -0.103065167; gamma_bar = 0.4320263748;
rho_a = 0.9587740953; rho_b = 0.1824393451; rho_g = 0.976161415; rho_qs = 0.7095693239;
rho_ms = 0.1271314763; rho_p = 0.9038073406; rho_w = 0.971853774;
mu_p = 0.7448718467; mu_w = 0.8881459266; rho_ga = 0.5261212195;

@#if optimal
var move (long_name='unwanted change in the rate');
parameters lambda_y (long_name='the output gap') lambda_r (long_name='changes in the rate');
lambda_y = 0.05; lambda_r = 0.5;
@#else
parameters r_pi rho r_y r_dy;
r_pi = 2.029467403; rho = 0.815324872; r_y = 0.08468690533; r_dy = 0.2229257081;
@#endif

model(linear);
# growth = 1 + gamma_bar/100;
# gross_real = (1 + beta_rate/100)*growth^sigma_c;
# ahead = growth/gross_real;
# rental = gross_real - 1 + delta;
# wage = (1 - alpha)*(alpha^alpha/(phi_p*rental^alpha))^(1/(1 - alpha));
# k_y = phi_p*((1 - alpha)*rental/(alpha*wage))^(alpha - 1);
# i_y = (growth - 1 + delta)*k_y;
# c_y = 1 - g_share - i_y;
# z_y = rental*k_y;
# h = habit/growth;
# c1 = h/(1 + h);
# c2 = (sigma_c - 1)*(1 - alpha)*z_y/(alpha*phi_w*c_y*sigma_c*(1 + h));
# c3 = (1 - h)/((1 + h)*sigma_c);
# i1 = 1/(1 + ahead);
# i2 = i1/(growth^2*varphi);
# q1 = (1 - delta)/gross_real;
# k1 = (1 - delta)/growth;
# k2 = (1 - k1)*growth^2*varphi;
# pi3 = (1 - ahead*xi_p)*(1 - xi_p)/(xi_p*((phi_p - 1)*kimball_p + 1));
# w4 = (1 - ahead*xi_w)*(1 - xi_w)/(xi_w*((phi_w - 1)*kimball_w + 1));

@#for e in ["", "f"]
y@{e} = c_y*c@{e} + i_y*inve@{e} + z_y*z@{e} + g;
c@{e} = c1*c@{e}(-1) + (1 - c1)*c@{e}(+1) + c2*(l@{e} - l@{e}(+1)) - c3*real_rate@{e} + b;
inve@{e} = i1*inve@{e}(-1) + (1 - i1)*inve@{e}(+1) + i2*q@{e} + qs;
q@{e} = q1*q@{e}(+1) + (1 - q1)*rk@{e}(+1) - real_rate@{e} + b/c3;
y@{e} = phi_p*(alpha*ks@{e} + (1 - alpha)*l@{e} + a);
ks@{e} = k@{e}(-1) + z@{e};
z@{e} = (1 - psi)/psi*rk@{e};
k@{e} = k1*k@{e}(-1) + (1 - k1)*inve@{e} + k2*qs;
rk@{e} = l@{e} - ks@{e} + w@{e};
@#endfor

wf = alpha*(ksf - lf) + a;
wf = sigma_l*lf + (cf - h*cf(-1))/(1 - h);

markup_p = alpha*(ks - l) + a - w;
markup_w = w - sigma_l*l - (c - h*c(-1))/(1 - h);
pinf = (iota_p*pinf(-1) + ahead*pinf(+1) - pi3*markup_p)/(1 + ahead*iota_p) + shift_p;
w = i1*(w(-1) + ahead*(w(+1) + pinf(+1)) - (1 + ahead*iota_w)*pinf + iota_w*pinf(-1) - w4*markup_w)
    + shift_w;
real_rate = r - pinf(+1);

@#if optimal
move = r - r(-1) - ms;
@#else
[name='policy rule']
r = rho*r(-1) + (1 - rho)*(r_pi*pinf + r_y*(y - yf)) + r_dy*(y - yf - y(-1) + yf(-1)) + ms;
@#endif

a = rho_a*a(-1) + ea;
b = rho_b*b(-1) + eb;
g = rho_g*g(-1) + eg + rho_ga*ea;
qs = rho_qs*qs(-1) + eqs;
ms = rho_ms*ms(-1) + em;
shift_p = rho_p*shift_p(-1) + epinf - mu_p*epinf(-1);
shift_w = rho_w*shift_w(-1) + ew - mu_w*ew(-1);

@#for v in ["y", "c", "inve", "w"]
d@{v} = gamma_bar + @{v} - @{v}(-1);
@#endfor
labobs = l_bar + l;
pinfobs = pi_bar + pinf;
robs = 100*((1 + pi_bar/100)*gross_real - 1) + r;
end;

shocks;
var ea; stderr 0.4517882817;
var eb; stderr 0.242460701;
var eg; stderr 0.5200103192;
var eqs; stderr 0.4501069061;
var em; stderr 0.2398393255;
var epinf; stderr 0.1411238508;
var ew; stderr 0.2443916012;
end;

@#if optimal
planner_objective pinf^2 + lambda_y*(y - yf)^2 + lambda_r*move^2;
ramsey_model(instruments=(r), planner_discount=0.99);
@#endif

varobs dy dc dinve labobs pinfobs dw robs;

// The priors of the paper's tables 1A and 1B. Those of the loss's weights are not theirs.
estimated_params;
@#for e in ["ea", "eb", "eg", "eqs", "em", "epinf", "ew"]
stderr @{e}, , 0.01, 3, inv_gamma_pdf, 0.1, 2;
@#endfor
@#for p in ["rho_a", "rho_b", "rho_g", "rho_qs", "rho_ms", "rho_p", "rho_w", "mu_p", "mu_w"]
@{p}, , 0.01, 0.9999, beta_pdf, 0.5, 0.2;
@#endfor
rho_ga, , 0.01, 2, normal_pdf, 0.5, 0.25;
varphi, , 2, 15, normal_pdf, 4, 1.5;
sigma_c, , 0.25, 3, normal_pdf, 1.5, 0.375;
habit, , 0.001, 0.99, beta_pdf, 0.7, 0.1;
xi_w, , 0.3, 0.95, beta_pdf, 0.5, 0.1;
sigma_l, , 0.25, 10, normal_pdf, 2, 0.75;
xi_p, , 0.45, 0.95, beta_pdf, 0.5, 0.1;
iota_w, , 0.01, 0.99, beta_pdf, 0.5, 0.15;
iota_p, , 0.01, 0.99, beta_pdf, 0.5, 0.15;
psi, , 0.01, 1, beta_pdf, 0.5, 0.15;
phi_p, , 1, 3, normal_pdf, 1.25, 0.125;
alpha, , 0.01, 1, normal_pdf, 0.3, 0.05;
pi_bar, , 0.1, 2, gamma_pdf, 0.625, 0.1;
beta_rate, , 0.01, 2, gamma_pdf, 0.25, 0.1;
l_bar, , -10, 10, normal_pdf, 0, 2;
gamma_bar, , 0.1, 0.8, normal_pdf, 0.4, 0.1;
@#if optimal
lambda_y, , 0, 100, gamma_pdf, 0.25, 0.2;
lambda_r, , 0.0001, 100, gamma_pdf, 0.5, 0.4;
@#else
r_pi, , 1, 3, normal_pdf, 1.5, 0.25;
rho, , 0.5, 0.975, beta_pdf, 0.75, 0.1;
r_y, , 0.001, 0.5, normal_pdf, 0.125, 0.05;
r_dy, , 0.001, 0.5, normal_pdf, 0.125, 0.05;
@#endif
end;

@#if at_mode
estimated_params_init(use_calibration);
end;
@#endif

estimation(datafile=usmodel_data, first_obs=71, presample=4, lik_init=2, prefilter=0,
           mode_compute=0, mh_replic=0, plot_priors=0, nograph);
