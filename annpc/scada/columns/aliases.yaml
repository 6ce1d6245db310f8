# How columns are recognised. Case, accents, spaces and punctuation never matter.
#
# A header matches only if all of it is accounted for: one name, a unit, and any words from `neutral` and
# `qualifiers`. So "Reactive power", "Power setpoint" and "Wind speed max" match nothing.
# From best to worst: a name; a name with qualifiers, or one from `also`; a `weak` name. `never` overrules.

neutral: [avg, average, ave, av, mean, mw, mittel, mittelwert, moy, moyenne, moyen, media, medio, promedio,
  gemiddelde, ortalama, 平均, 平均值, 均值, 10min, 10 minute, value, val, measured, actual, act, ø, scada, in, lv]

qualifiers: [turbine, wtg, wec, wea, wt, nacelle, nac, gondel, góndola, hub, hub height, mast, met, lidar, sodar,
  sensor, anemometer, at, north, south, 机舱, 风机, 轮毂, 测风塔, 实际, 实时]

# Words that make a wind speed its standard deviation.
deviation: [standard deviation, std, std dev, stdev, sd, sigma, stabw, standardabweichung, écart type,
  desviación, desviación típica, desvio padrão, 标准差]

# Words that, in a row under the header, say that the column is not the mean.
statistics: [min, minimum, max, maximum]

columns:
  time:
    names: [time, timestamp, date time, date and time, time and date, date time stamp, time stamp start,
      start time, pc timestamp, ttimestamp, tmstamp, ts, zeit, zeitstempel, zeitpunkt, datum zeit, datum uhrzeit,
      uhrzeit, horodatage, date heure, date et heure, heure, fecha hora, fecha y hora, hora, data hora,
      data e hora, data ora, data e ora, ora, tijd, tijdstip, tid, tidspunkt, czas, saat, tarih saat, zaman, время,
      дата и время, 时间, 日期时间, 时间戳, 统计时间, 数据时间, 北京时间, 日時]
    also: [local time, time local, timestamp local, valid time, period start, start, end time, period end]
  date:
    names: [date, datum, fecha, data, dato, tarih, дата, 日期]
    weak: [day, dy, tag, jour, día, 日]
  year:
    names: [year, jahr, année, año, 年]
  month:
    names: [month, mo, monat, mois, mes, 月]
  hour:
    names: [hour, hr, stunde, 时]
  minute:
    names: [minute, minuto, 分]
  turbine_id:
    names: [turbine id, turbine, turbine name, turbine no, turbine number, wind turbine, wind turbine name,
      wind turbine id, turb id, wtg, wtg id, wtg no, wtg name, wec, wea, asset, asset id, asset name, station id, anlage,
      éolienne, aerogenerador, aerogerador, turbina, türbin, 风机编号, 机组编号, 风机号, 风机名称, 风机]
    weak: [name, machine, plant, system, serial no, serial number, seriennummer, unit, unit id, device, device id, system name]
  power:
    names: [power, active power, power active, real power, act power, act pwr, pwr, power output, output power,
      electrical power, electric power, grd prod pwr, wtc act power, wtur w, patv, leistung, wirkleistung,
      puissance, puissance active, potencia, potencia activa, potência ativa, potenza, potenza attiva, vermogen,
      actief vermogen, effekt, aktiv effekt, moc, moc czynna, güç, aktif güç, мощность, активная мощность, 功率,
      有功功率, 有功, 出力]
    also: [grid production power, grid power, grid active power, net power, total active power, generator power, generator active power,
      gen power, generated power, wind power, power production, 发电功率, 发电机有功功率, 电网有功功率]
    weak: [p, y, output, production]
  wind_speed:
    names: [wind speed, wind spd, wind velocity, wspd, wspeed, ws, v wind, amb wind speed, wtc ac wind sp,
      wmet hor wd spd, horizontal wind speed, windgeschwindigkeit, windgeschw, vitesse vent, vitesse du vent,
      vitesse de vent, velocidad viento, velocidad del viento, velocidad de viento, velocidade vento,
      velocidade do vento, velocità vento, velocità del vento, windsnelheid, vindhastighed, vindhastighet,
      prędkość wiatru, rüzgar hızı, скорость ветра, 风速, 風速]
    also: [spd, ambient wind speed]
    weak: [v, wind, speed, velocity, vitesse, velocidad, vent, viento]
  wind_speed_std:
    names: []
  wind_direction:
    names: [wind direction, wind dir, wd, wa, absolute wind direction, wind direction absolute, amb wind dir abs, wtc actual wind direction,
      ambient wind dir absolute,
      wmet hor wd dir, windrichtung, direction vent, direction du vent, dirección viento, dirección del viento,
      direção vento, direção do vento, direzione vento, direzione del vento, windrichting, vindretning,
      vindriktning, kierunek wiatru, rüzgar yönü, направление ветра, 风向, 绝对风向, 風向]
    also: [dir, wdir]
    weak: [d, direction]
  air_density:
    names: [air density, density, rho, ρ, dens, wmet air den, luftdichte, densité, densité air, densité de l'air,
      masse volumique, densidad, densidad del aire, densidade do ar, densità aria, luchtdichtheid, hava yoğunluğu,
      плотность воздуха, 空气密度]
  turbulence_intensity:
    names: [turbulence intensity, turbulence, ti, turb int, turbulenz, turbulenzintensität,
      intensité de turbulence, intensidad de turbulencia, turbulencia, 湍流强度]
    weak: [i]
  wind_shear:
    names: [wind shear, shear, shear exponent, wind shear exponent, windscherung, cisaillement, cizalladura, 风切变]
    weak: [alpha, s_b]
  yaw_error:
    names: [yaw error, yaw err, yaw misalignment, yaw deviation, relative wind direction, wind direction relative,
      amb wind dir relative, wmet hor wd dir rel, gierfehler, schräganströmung, erreur de lacet,
      error de orientación, 偏航误差, 对风角度, 对风误差]
    also: [va, vane position, vane angle, wind vane position]
  nacelle_position:
    names: [nacelle position, nacelle direction, nacelle angle, nacelle orientation, nacelle heading, nac direction,
      nac pos, yaw position, ya, ndir, wnac dir, wtc nacel pos, wtc yaw pos, gondelposition, position nacelle,
      posición góndola, posição da nacele, 机舱位置, 机舱方向]
    also: [yaw angle, yaw, 偏航角度]
  temperature:
    names: [ambient temperature, ambient temp, amb temp, temperature ambient, outdoor temperature, outdoor temp,
      outside temperature, outside temp, external temperature, air temperature, air temp, ot, etmp, wtc ambie tmp,
      wmet env tmp, außentemperatur, umgebungstemperatur, lufttemperatur, température extérieure,
      température ambiante, temperatura ambiente, temperatura exterior, temperatura esterna, buitentemperatuur,
      ortam sıcaklığı, температура воздуха, 环境温度, 室外温度, 舱外温度, 气温]
    weak: [temperature, temp, t, temperatur, temperatura, sıcaklık, температура, 温度]
    never: [nacelle temp, nac temp, hub temp, turbine temp, temperature nacelle, temp nacelle, temperature hub,
      gondel temp, temperatur gondel, temperatura góndola, 机舱温度, 轮毂温度]
  pressure:
    names: [air pressure, ambient pressure, atmospheric pressure, barometric pressure, surface pressure, surf pres,
      baro, wmet env pres, luftdruck, pression atmosphérique, presión atmosférica, luchtdruk, 气压, 大气压力]
    weak: [pressure, pres, press, bp, sp, ps, druck, pression, presión, pressão, pressione, давление]
    never: [hub pres]
  humidity:
    names: [humidity, relative humidity, rel humidity, rel hum, rh, air humidity, luftfeuchte, luftfeuchtigkeit,
      relative feuchte, humidité, humidité relative, humedad, humedad relativa, umidade, umidità, 湿度, 相对湿度]
    never: [nacelle humidity, hub humidity]
  pitch:
    names: [pitch, pitch angle, blade angle, blade pitch, blade pitch angle, pitch position, ba, blds pitch angle,
      wrot bl pth ang val, pitchwinkel, blattwinkel, angle de pale, angle de calage, ángulo de pala,
      ángulo de paso, 桨距角, 叶片角度]
    # Of three blades, the first stands for all.
    also: [blade 1 actual value, blade angle pitch position a, blade angle a, pitch angle a, pitch a, pitch 1, pitch angle 1, pab1,
      blade 1 angle, blade angle 1, blade 1 pitch, blade 1 pitch angle, blade a pitch angle, wtc pitc pos a, 桨距角1]
  rotor_speed:
    names: [rotor speed, rotor rpm, rtr rpm, rs, wrot rot spd, wtc main s rpm, rotordrehzahl, vitesse rotor,
      vitesse du rotor, velocidad rotor, velocidad del rotor, 风轮转速, 叶轮转速]
